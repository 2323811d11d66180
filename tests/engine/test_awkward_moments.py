"""Orders, breaks and stalls that come when they are least welcome."""

import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from labsync.engine.orders import Order
from labsync.rig.contract import RigStatus, StreamBroken
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter
from tests.engine.bench import RAMP, TRIAL, assert_whole
from tests.samples import PROTOCOL, edited, wait_for

ALL_VALID = [("1.1", "valid"), ("1.2", "valid"), ("1.3", "valid")]
END = RAMP + 3 * TRIAL


@pytest.fixture
def short_blocks(run, monkeypatch):
    """As in real time: a block is shorter than what is written ahead."""
    monkeypatch.setattr("labsync.engine.stream._FAST_BLOCK_VALUES", 1)


def own_clock(rig):
    prepare = rig.prepare
    rig.prepare = lambda *arguments: replace(prepare(*arguments), free_running=True)


def assert_ramped_down(file):
    potential = file.read(0, file.sample_count).potential_v
    assert potential[-1] == 0
    assert np.abs(np.diff(potential)).max() * 200 < 0.505


def test_a_brief_pause_in_a_trials_last_samples_does_not_record_it_twice(run, short_blocks):
    end = RAMP + TRIAL
    done = run((end - 160, Order("pause")), (end - 120, Order("resume")))
    assert [trial for trial in done.outcomes if trial[1] == "valid"] == ALL_VALID
    assert_whole(done.file)


def test_an_adjustment_does_not_end_a_schedule(run):
    done = run((3000, Order("adjust", settings={"potential_v": 1.0})))
    assert (done.ending.status, done.outcomes) == ("finished", ALL_VALID)


@pytest.mark.parametrize(
    "script",
    [
        [(3000, Order("stop")), (3000, StreamBroken("Dry."))],
        [(END + 200, StreamBroken("Dry."))],
        [(END + 200, Order("stop"))],
    ],
    ids=["stop at a break", "break in the last ramp", "stop in the last ramp"],
)
def test_the_ramp_down_is_played_to_its_end(run, short_blocks, script):
    assert_ramped_down(run(*script).file)


def test_time_lost_is_counted_once_when_a_resumed_stream_breaks_at_once(run):
    path = run((3000, Order("abort"))).file.path
    with RunReader(path) as file, RunWriter(path) as writer:
        writer.set_fact("last_sample_time", file.fact("last_sample_time") - 36_000)
    gaps = [e.lost_s for e in run((0, StreamBroken("Dry."))).file.events() if e.kind == "gap"]
    assert len(gaps) == 2
    assert sum(gaps) == pytest.approx(36_000, rel=0.1)


def test_a_bath_that_strays_in_every_attempt_ends_the_run(run):
    astray = RigStatus(waiting_for="Waiting for the bath")
    script = [
        (3000 * attempt + later, lambda rig, status=status: setattr(rig, "status", status))
        for attempt in range(1, 6)
        for later, status in ((0, astray), (1010, RigStatus()))
    ]
    done = run(*script, before=own_clock)
    assert (done.ending.status, done.rig.safe) == ("failed", True)
    assert done.outcomes == [("1.1", "invalid")] * 4
    assert "bath" in done.ending.reason


def test_a_question_is_withdrawn_before_its_wiring_is_on_record(run, tmp_path):
    """Otherwise a front takes it for the next question, and asks it again."""
    left = []

    def operator(rig):
        with RunReader(tmp_path / "test.labsync") as file:
            if question := file.live.question:
                rig.orders.put(Order("confirm", question))

    def look(rig):
        with RunReader(tmp_path / "test.labsync") as file:
            wait_for(lambda: any(event.kind == "wiring" for event in file.events()))
            left.append(file.live.question)

    run((0, look), before=lambda rig: setattr(rig, "by_hand", True), beat=operator)
    assert left == [None]


@pytest.fixture
def stalled_disk(monkeypatch):
    """It takes no samples until the event is set."""
    answers, append = threading.Event(), RunWriter.append

    def slow(writer, samples):
        assert answers.wait(30), "the stream waited for the disk"
        append(writer, samples)

    monkeypatch.setattr(RunWriter, "append", slow)
    return answers


def test_a_stalled_disk_does_not_hold_up_a_real_clock(run, stalled_disk, monkeypatch):
    # This clock is far faster than a real one, and may outrun a disk that has woken up.
    monkeypatch.setattr("labsync.engine.recorder._MOST_WAITING", 10**6)
    done = run((60 * 200, lambda rig: stalled_disk.set()), before=own_clock)
    assert (done.ending.status, done.outcomes) == ("finished", ALL_VALID)
    assert_whole(done.file)


def test_a_disk_that_stays_stalled_ends_the_run_and_loses_nothing(run, stalled_disk):
    done = run(
        protocol=edited(PROTOCOL, ('"40 s"', '"10 min"')),
        before=own_clock,
        announce=lambda ending: ending.unsafe == () and stalled_disk.set(),
    )
    assert (done.ending.status, done.file.sample_count) == ("failed", done.rig.samples)
    assert "does not keep up" in done.ending.reason


def test_a_run_is_not_called_finished_before_its_file_is_complete(run):
    announced = []
    assert run(announce=announced.append).ending.status == "finished"
    assert [ending.status for ending in announced] == ["interrupted"] * 2


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (Order("pause"), "Nobody ended the pause"),
        (lambda rig: setattr(rig, "by_hand", True), "Nobody confirmed the wiring"),
        (lambda rig: setattr(rig, "status", RigStatus(waiting_for="Too warm")), "Too warm"),
    ],
    ids=["pause", "question", "bath"],
)
def test_nobody_is_waited_for_for_ever_with_the_cell_on(run, monkeypatch, cause, words):
    hurried = SimpleNamespace(time=time.time, monotonic=lambda: 5000 * time.monotonic())
    monkeypatch.setattr("labsync.engine.console.time", hurried)
    protocol = edited(PROTOCOL, ("[3, 4]", "[2, 3]"))
    done = run((3000, cause), protocol=protocol)
    assert (done.ending.status, done.ending.unsafe) == ("failed", ())
    assert words in done.ending.reason
    assert_ramped_down(done.file)
    assert ("question" in {event.kind for event in done.file.events()}) == ("wiring" in words)
    assert sum(outcome == "valid" for _, outcome in run().outcomes) == 6


def test_an_exclusion_during_a_run_costs_nothing(run, tmp_path):
    def exclude(rig):
        with RunWriter(tmp_path / "test.labsync") as writer:
            writer.set_exclusion(2, "A bubble.")

    done = run((TRIAL + 3000, exclude))
    assert (done.outcomes, done.file.exclusions()) == (ALL_VALID, {2: "A bubble."})
    assert_whole(done.file)
