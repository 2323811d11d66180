"""A small run file with all that makes an export hard: batches, a gap, a spoilt trial, notes."""

import numpy as np

from labsync.protocol.steps import Pair
from labsync.storage.run_records import Ending, Event, Header, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.analysis.cell import record

RATE_HZ, RAMP, SETTLE, TRIAL = 200, 301, 400, 6400
CONDITIONS = ("uncorrelated", "common", "none")
NOTE = '=HYPERLINK("x"); 10 °C,\nstirred'


def write_run(path, name="=1+1"):
    """Six valid trials of two pairs each, on five electrodes. The third of seven is spoilt."""
    header = Header(
        "id", name, "experiment", "2026-01-02T10:00:00+00:00", 2**62 + 1, "simulated", True,
        "cell", 5, RATE_HZ, "format = 1", "", {},
    )  # fmt: skip
    create_run_file(path, header)
    with RunWriter(path) as writer:
        _append(writer, np.zeros((RAMP, 4)), np.zeros((RAMP, 4)))
        writer.set_segment(Segment(0, "ramp", "ramp", 1.1, 0, 0, RAMP, "valid"))
        for number, step in enumerate([0, 1, 2, 2, 3, 4, 5], 1):
            _add_trial(writer, number, step)
        writer.add_event(Event(RAMP + 3 * TRIAL, 0.0, "gap", "The device fell behind.", 7.5))
        writer.add_event(Event(1000, 0.0, "note", NOTE))
        writer.set_exclusion(4, "a bubble")
        writer.end(Ending("finished", unsafe=()))
    return path


def _add_trial(writer, number, step):
    wiring = [(1, 2), (3, 4)] if step < 3 else [(3, 2), (4, 5)]
    cases = [(CONDITIONS[(step + k) % 3], 0.05) for k in range(2)]
    currents, noise, _ = record(cases, seconds=TRIAL / RATE_HZ, seed=number)
    start, outcome = writer.sample_count, "invalid" if number == 3 else "valid"
    segment = Segment(
        number, f"t{step}", "trial", 1.1, start, start + SETTLE, start + TRIAL, outcome
    )
    _append(writer, currents, noise, [electrode - 1 for pair in wiring for electrode in pair])
    trials = [
        TrialRecord(segment, Pair(1 + k + 2 * (step // 3), wiring[k], 6900.0), volts, condition)
        for k, (condition, volts) in enumerate(cases)
    ]
    writer.set_segment(segment, trials)


def _append(writer, currents, noise, columns=(0, 1, 2, 3)):
    wide = np.zeros((2, len(noise), 5), np.float32)
    wide[0][:, columns], wide[1][:, columns] = noise, currents
    writer.append(Samples(writer.sample_count, np.full(len(noise), 1.1, np.float32), *wide))
