from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from labsync.library.timed_log import read_log
from labsync.storage.run_records import Event, Samples, Segment
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import header


@pytest.mark.parametrize("speed", [1, 20])
def test_trials_get_their_clock_times_across_a_break(tmp_path, speed):
    """At 10 Hz: a trial of 100 s, half a trial, an hour's break, and a last trial."""
    path, facts = tmp_path / "a.labsync", replace(header(2), requested_rate_hz=10.0, blind=True)
    began = datetime.fromisoformat(facts.started).timestamp()
    create_run_file(path, facts)
    with RunWriter(path) as writer:
        writer.append(Samples(0, np.ones(2600), np.zeros((2600, 2)), np.zeros((2600, 2))))
        for number, (start, stop, outcome) in enumerate(
            [(0, 1000, "valid"), (1000, 1500, "invalid"), (1500, 2500, "valid")], 1
        ):
            segment = Segment(number, "key", "trial", 1.1, start, start, stop, outcome)
            writer.set_segment(segment, [])
        for sample, after_s, kind in (
            (0, 5, "rig"),
            (1500, 5 + 150 / speed, "end"),
            (1500, 900, "note"),
            (1500, 3600, "rig"),
            (2000, 3600 + 50 / speed, "warning"),
            (2600, 3600 + 110 / speed, "end"),
        ):
            writer.add_event(Event(sample, began + after_s, kind, kind))
    events = read_log(path).events
    assert {one.text: one.time - began for one in events if one.kind == "trial"} == pytest.approx(
        {
            "Trial 1 was completed.": 5 + 100 / speed,
            "Trial 2 was cut short or spoilt.": 5 + 150 / speed,
            "Trial 2 was completed.": 3600 + 100 / speed,
        }
    )
    assert "warning" in [one.kind for one in events]
