"""The live view, against recordings whose answers are known."""

import numpy as np
import pytest

from labsync.library.zoom import zoom
from labsync.protocol.steps import Pair
from labsync.results.live.monitor import Watcher
from labsync.results.live.view import Focus
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event, Header, Live, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file

RATE_HZ, SECONDS, LAG_RAD = 200.0, 400, 0.6


@pytest.fixture
def known(tmp_path):
    """E1–E2 is locked; E3–E4 has common noise and slips; E5 is dead; E6 is clipped."""
    random, time_s = np.random.default_rng(3), np.arange(SECONDS * 200) / RATE_HZ
    phases = 2 * np.pi * time_s[:, None] * [0.5, 0.5, 0.5, 0.55, 0, 0.5] + [0, LAG_RAD, 0, 0, 0, 0]
    clean = 3e-4 + 2e-5 * np.sin(phases)
    noise = np.zeros_like(clean)
    noise[:, 2:4] = random.normal(0, 0.05, (len(time_s), 1))
    currents = clean + np.roll(noise, 1, axis=0) / 1e3 + random.normal(0, 1e-7, clean.shape)
    currents[:, 5] = currents[:, 5].clip(max=3.1e-4)
    path, count = tmp_path / "known.labsync", len(time_s)
    create_run_file(
        path, Header("id", "Known", "experiment", "", 0, "", True, "", 6, RATE_HZ, "", "", {})
    )
    with RunWriter(path) as writer:
        writer.append(Samples(0, np.full(count, 1.1), noise, currents))
        segment = Segment(1, "trial", "trial", 1.1, 0, 0, count, "valid")
        trials = [
            TrialRecord(segment, Pair(1, (1, 2), 5e3), 0.05, "none"),
            TrialRecord(segment, Pair(2, (3, 4), 5e3), 0.05, "common"),
        ]
        writer.set_segment(segment, trials)
        writer.set_fact("live", vars(Live(warnings=("The output buffer is nearly empty.",))))
        writer.add_event(Event(0, 0, "warning", "The bath is at 14 °C."))
    return path, time_s, clean, currents


def test_the_view_shows_what_was_put_in(known):
    path, time_s, clean, _ = known
    with RunReader(path) as run:
        watcher = Watcher(run)
        locked, slipping = watcher.look(Focus()), watcher.look(Focus((3, 4)))
    assert locked.signals.phase.running_r2[1][-1] == pytest.approx(
        np.cos(LAG_RAD / 2) ** 2, abs=2e-3
    )
    assert slipping.signals.phase.running_r2[1][-1] == pytest.approx(0.5, abs=0.02)
    shaded_s = np.diff(slipping.signals.phase.synchronized_s).sum()
    assert shaded_s == pytest.approx(SECONDS / 4, rel=0.08)
    shown = slipping.signals.currents
    expected = np.interp(shown.time_s, time_s, clean[:, 3])
    np.testing.assert_allclose(shown.currents_a[:, 3], expected, atol=1e-6)
    assert [one.state for one in locked.health] == [*["oscillating"] * 4, "dead", "clipped"]
    assert [text.split(".")[0] for text in locked.warnings] == [
        "The output buffer is nearly empty",
        "Clipping on E6",
        "No signal from E5",
    ]
    assert "Locked" in locked.signals.warnings[0]
    assert "E1–E2" in locked.signals.warnings[0]

    blind = locked.blinded()
    assert blind.signals is None
    assert [event.text for event in blind.events] == ["The bath is at 14 °C."]
    assert blind.warnings == locked.warnings


def test_zoom_keeps_the_extremes_and_ends_at_single_samples(known):
    path, time_s, _, currents = known
    recorded = currents.astype(np.float32)
    whole, close = zoom(path, -5, 1e4), zoom(path, 100, 100.1)
    assert len(whole.time_s) < 5000
    np.testing.assert_array_equal(whole.currents_a.max(axis=0), recorded.max(axis=0))
    np.testing.assert_array_equal(close.currents_a[:20], recorded[20000:20020])
    np.testing.assert_allclose(close.time_s[:20], time_s[20000:20020])
