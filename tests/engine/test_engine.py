"""The engine in this process, on resistors, where each current is known exactly."""

import shutil
import sqlite3
from types import SimpleNamespace

import numpy as np
import pytest

from labsync.engine.orders import Order
from labsync.protocol.noise import StepNoise
from labsync.protocol.schedule import build_schedule, listed_pairs
from labsync.protocol.schema import parse_protocol
from labsync.rig.contract import Reading, RigError, RigStatus, StreamBroken
from labsync.storage.run_reader import RunReader
from tests.engine.bench import RAMP, TRIAL, assert_whole
from tests.samples import PROTOCOL, edited, profile_text


def test_the_file_holds_the_schedule_and_its_noise_to_the_sample(run):
    done = run()
    assert (done.ending.status, done.ending.unsafe, done.rig.safe) == ("finished", (), True)
    assert_whole(done.file)
    protocol = parse_protocol(PROTOCOL).value
    (batch,) = build_schedule(protocol, listed_pairs(protocol), 2, seed=7)
    for index, (step, segment) in enumerate(zip(batch.steps, done.trials, strict=True)):
        start = RAMP + index * TRIAL
        assert (segment.start, segment.measure_from, segment.stop) == (
            start,
            start + 400,
            start + TRIAL,
        )
        expected = StepNoise(step, 4, 200, seed=7).draw(TRIAL).astype(np.float32)
        assert np.array_equal(done.file.read(segment.start, segment.stop).noise_v, expected)


def test_the_potential_ramps_up_and_down_no_faster_than_allowed(run):
    done = run()
    potential = done.file.read(0, done.file.sample_count).potential_v
    assert np.abs(np.diff(potential, prepend=0)).max() * 200 == pytest.approx(0.5, rel=1e-3)
    assert potential[-1] == 0


def test_noise_is_clipped_at_the_limits_and_counted(run):
    done = run(profile=edited(profile_text(electrodes=4), ('"1.8 V"', '"1.2 V"')))
    put_out = np.concatenate(done.rig.put_out)
    assert put_out.max() <= 1.2
    assert sum(t.clipped for t in done.file.trials()) == (put_out > 1.2 - 1e-7).sum() > 1000
    assert_whole(done.file)


def test_a_potential_past_the_limits_never_goes_out(run):
    done = run(protocol=edited(PROTOCOL, ("1.10 V", "2.5 V")))
    assert done.ending.status == "failed"
    assert all(block.max() <= 1.8 for block in done.rig.put_out)


def test_a_broken_stream_leaves_a_gap_and_the_trial_is_repeated(run):
    done = run((TRIAL + 3000, StreamBroken("The output ran dry.")))
    assert done.outcomes == [
        ("1.1", "valid"),
        ("1.2", "invalid"),
        ("1.2", "valid"),
        ("1.3", "valid"),
    ]
    (gap,) = [event for event in done.file.events() if event.kind == "gap"]
    assert gap.sample == done.trials[1].stop == done.trials[2].start
    assert gap.lost_s > 0
    assert_whole(done.file)


@pytest.mark.parametrize(("breaks", "status"), [(3, "finished"), (4, "failed")])
def test_repeats_are_bounded(run, breaks, status):
    done = run(*[(2000 * (n + 1), StreamBroken("Dry.")) for n in range(breaks)])
    assert (done.ending.status, done.rig.safe) == (status, True)


def test_a_pause_holds_v0_without_noise_and_the_trial_begins_again(run):
    done = run((3000, Order("pause")), (4200, Order("resume")))
    assert done.outcomes[:2] == [("1.1", "invalid"), ("1.1", "valid")]
    (pause,) = [s for s in done.file.segments() if s.kind == "pause"]
    held = done.file.read(pause.start, pause.stop)
    assert len(held)
    assert not held.noise_v.any()
    assert held.potential_v == pytest.approx(1.1)
    assert {"pause", "resume"} <= {event.kind for event in done.file.events()}
    assert_whole(done.file)


def test_the_time_left_in_a_pause_counts_the_broken_trial_whole(run, tmp_path):
    left_s = []

    def look(rig):
        with RunReader(tmp_path / "test.labsync") as file:
            if not left_s and (live := file.live).phase == "paused":
                left_s.append(live.remaining_s)
                rig.orders.put(Order("resume"))

    run((TRIAL + 6000, Order("pause")), beat=look)
    assert left_s == [pytest.approx(2 * TRIAL / 200, abs=3)]


def test_a_rig_that_is_not_ready_pauses_the_run(run):
    astray = RigStatus((Reading("bath", 14.0, "°C"),), ("Too warm.",), "Waiting for the bath")
    done = run(
        (3000, lambda rig: setattr(rig, "status", astray)),
        (4200, lambda rig: setattr(rig, "status", RigStatus())),
    )
    assert done.outcomes[:2] == [("1.1", "invalid"), ("1.1", "valid")]
    assert [e.text for e in done.file.events() if e.kind == "warning"] == ["Too warm."]
    assert done.file.readings(last=1)[0].value == 14


@pytest.mark.parametrize(
    ("cause", "status", "ramps_down"),
    [
        (Order("stop"), "stopped", True),
        (Order("abort"), "stopped", False),
        (Order("interrupt"), "interrupted", False),
        (RigError("Unplugged."), "failed", False),
        (ZeroDivisionError(), "failed", False),
    ],
)
def test_each_early_end_is_safe_and_can_be_resumed(run, cause, status, ramps_down):
    done = run((TRIAL + 3000, cause))
    assert (done.ending.status, done.file.status, done.rig.safe) == (status, status, True)
    assert done.outcomes == [("1.1", "valid"), ("1.2", "invalid")]
    assert (done.rig.put_out[-1][-1, 0] == 0) == ramps_down
    before = done.file.read(0, done.file.sample_count)

    again = run()
    assert again.ending.status == "finished"
    assert again.outcomes[2:] == [("1.2", "valid"), ("1.3", "valid")]
    assert np.array_equal(again.file.read(0, len(before)).currents_a, before.currents_a)
    assert [e.sample for e in again.file.events() if e.kind == "gap"] == [len(before)]


def test_an_over_current_ends_the_run_and_is_on_record(run):
    short = '[[cell.faults]]\nelectrode = 3\nkind = "short"\nafter = "10 s"\n'
    done = run(profile=profile_text(electrodes=4, extra=short))
    assert (done.ending.status, done.rig.safe) == ("failed", True)
    assert "electrode 3" in done.ending.reason
    assert done.file.read(2001, 2002).currents_a[0, 2] > 1.8e-3


def test_a_nearly_full_disk_ends_the_run_with_a_valid_file(run, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    done = run()
    assert (done.file.status, done.rig.safe) == ("failed", True)
    assert "disk is full" in done.ending.reason


def test_a_write_that_fails_ends_the_run_and_keeps_what_was_written(run, monkeypatch):
    connect = sqlite3.connect

    def small_disk(*arguments, **options):
        connection = connect(*arguments, **options)
        (page_size,) = connection.execute("PRAGMA page_size").fetchone()
        connection.execute(f"PRAGMA max_page_count = {400_000 // page_size}")
        return connection

    monkeypatch.setattr(sqlite3, "connect", small_disk)
    done = run()
    assert (done.ending.status, done.rig.safe) == ("failed", True)
    assert "disk is full" in done.ending.reason
    assert len(done.file.read(0, 10**9)) == done.file.sample_count < 3 * TRIAL


def test_what_cannot_be_made_safe_is_on_record(run):
    done = run(before=lambda rig: setattr(rig, "make_safe", lambda: ["Dev1 is gone."]))
    assert done.file.ending.unsafe == ("Dev1 is gone.",)


def test_the_operator_is_asked_before_each_batch(run, tmp_path):
    asked = {}

    def operator(rig):
        with RunReader(tmp_path / "test.labsync") as file:
            if (question := file.live.question) and question not in asked:
                asked[question] = rig.samples
                rig.orders.put(Order("confirm", question))

    done = run(
        protocol=edited(PROTOCOL, ("[3, 4]", "[2, 3]")),
        before=lambda rig: setattr(rig, "by_hand", True),
        beat=operator,
    )
    assert [question.split("\n")[1:] for question in asked] == [
        ["E1–E2: 6.9 kΩ"],
        ["E2–E3: 6.9 kΩ"],
    ]
    first, second = asked.values()
    assert first == 0
    assert done.trials[2].stop <= second < done.trials[3].start
    assert_whole(done.file)
