"""The overview and the history, on a run that grows while it is watched."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from labsync.protocol.steps import Group
from labsync.results.live import history, overview
from labsync.results.live.monitor import Watcher
from labsync.results.live.view import Focus
from labsync.storage.run_journal import lift_blindness
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Header, Samples, Segment, SlowReading, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file

RATE_HZ, COUNT = 50.0, 15_000


@pytest.fixture
def clock(monkeypatch):
    """It stands still until it is set, so that a look is due whatever the last one cost."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    for module in (history, overview):
        monkeypatch.setattr(module, "time", clock)
    return clock


def start(path, blind=False):
    header = Header("id", "Known", "experiment", "", 0, "", True, "", 5, RATE_HZ, "", "", {})
    create_run_file(path, replace(header, blind=blind))
    return RunWriter(path)


def play(writer, stop):
    """E1–E2 lag by 1 rad, and by 2 rad from halfway. E3 to E5 are two against one."""
    rows = np.arange(writer.sample_count, stop)
    angles = 2 * np.pi * 0.507 * rows[:, None] / RATE_HZ + [0, 0, 0, 0, np.pi]
    angles[:, 1] += np.interp(rows, [COUNT / 2 - 200, COUNT / 2 + 200], [1, 2])
    currents = 3e-4 + 2e-5 * np.sin(angles)
    writer.append(Samples(int(rows[0]), np.minimum(rows / 100, 1.1), 0 * currents, currents))
    segment = Segment(1, "trial", "trial", 1.1, 110, 500, COUNT)
    groups = Group(1, (1, 2), 5e3), Group(2, (3, 4, 5), 5e3)
    writer.set_segment(segment, [TrialRecord(segment, group, 0.05, "none") for group in groups])
    writer.commit()


def test_the_overview_counts_the_whole_trial_and_the_history_the_whole_run(tmp_path, clock):
    path = tmp_path / "a.labsync"
    with start(path) as writer, RunReader(path) as run:
        watcher = Watcher(run)
        for stop in range(2500, COUNT + 1, 2500):
            play(writer, stop)
            for sample in range(stop - 2500, stop, 5):
                writer.add_reading(SlowReading(sample, sample, "bath", 10 + (sample == 35), "°C"))
            writer.commit()
            clock.now += 1
            view = watcher.look(Focus((5, 3)))
    pair, group = view.signals.overview
    expected = (7000 * np.cos(0.5) ** 2 + 7300 * np.cos(1) ** 2) / 14_300
    assert (pair.r2, pair.latest_r2) == pytest.approx((expected, np.cos(1) ** 2), abs=0.01)
    assert group.r2 == pytest.approx(1 / 9, abs=0.005)
    assert view.signals.trial.pair == group.group
    potential, bath = view.history
    assert np.interp([1.1, 200], potential.time_s, potential.values) == pytest.approx([0.55, 1.1])
    assert (bath.values.max(), bath.time_s[-1]) == (11, (COUNT - 5) / RATE_HZ)
    assert len(bath.values) < 500
    assert (np.diff(bath.time_s) > 0).all()


def test_a_blind_run_shows_no_signals_until_its_blindness_is_lifted(tmp_path):
    path = tmp_path / "a.labsync"
    with start(path, blind=True) as writer, RunReader(path) as run:
        play(writer, 3000)
        watcher = Watcher(run)
        hidden = watcher.look(Focus())
        assert (hidden.signals, hidden.events, hidden.history[0].name) == (None, (), "V0")
        lift_blindness(path, "a test")
        assert watcher.look(Focus()).signals.overview[0].condition == "none"
