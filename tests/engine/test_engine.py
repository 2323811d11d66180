"""The engine in this process, on resistors, where each current is known exactly."""

import queue
import shutil
import sqlite3
from types import SimpleNamespace

import numpy as np
import pytest

from labsync.engine.engine import run_program
from labsync.engine.orders import Order
from labsync.protocol.noise import StepNoise
from labsync.protocol.schedule import build_schedule, listed_pairs
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.rig.contract import Reading, RigError, RigOptions, RigStatus, StreamBroken
from labsync.rig.simulated.rig import SimulatedRig
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter, create_run_file
from labsync.studies.programs import play
from tests.samples import PROTOCOL, edited, header, profile_text

TRIAL = 42 * 200
RAMP = 440


class Bench(SimulatedRig):
    """Does each of `script`'s things once, when that many samples have been read."""

    def __init__(self, profile, script):
        super().__init__(profile, RigOptions(dummy_cell=True))
        self.script = sorted(script, key=lambda item: item[0])
        self.orders = queue.SimpleQueue()
        self.status = RigStatus()
        self.samples = 0
        self.put_out = []
        self.safe = False
        self.by_hand = False

    def write(self, potential_v, noise_v):
        self.put_out.append(potential_v[:, None] + noise_v)
        self.safe = False
        super().write(potential_v, noise_v)

    def read(self, samples):
        while self.script and self.samples >= self.script[0][0]:
            thing = self.script.pop(0)[1]
            if isinstance(thing, Exception):
                raise thing
            self.orders.put(thing) if isinstance(thing, Order) else thing(self)
        self.samples += samples
        return super().read(samples)

    def poll(self):
        return self.status

    def wire(self, pairs):
        return not self.by_hand

    def make_safe(self):
        self.safe = True
        return super().make_safe()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("labsync.engine.stream._FAST_BLOCK_VALUES", 4000)
    path = tmp_path / "test.labsync"
    readers = []

    def run(
        *script, protocol=PROTOCOL, profile=None, before=lambda rig: None, beat=lambda rig: None
    ):
        profile = profile or profile_text(electrodes=4)
        if path.exists():
            with RunWriter(path) as writer:
                writer.begin_again()
        else:
            create_run_file(path, header(protocol=protocol, profile=profile))
        rig = Bench(parse_profile(profile).value, script)
        before(rig)
        ending = run_program(play, rig, path, rig.orders, heartbeat=lambda: beat(rig))
        readers.append(RunReader(path))
        file = readers[-1]
        trials = [s for s in file.segments() if s.kind == "trial"]
        outcomes = [(s.key.removeprefix("trial "), s.outcome) for s in trials]
        return SimpleNamespace(rig=rig, ending=ending, file=file, trials=trials, outcomes=outcomes)

    yield run
    for reader in readers:
        reader.close()


def assert_whole(file):
    """Segments tile the samples, and each current belongs to the output before it."""
    segments = file.segments()
    assert [s.start for s in segments] == [0] + [s.stop for s in segments[:-1]]
    assert segments[-1].stop == file.sample_count
    samples = file.read(0, file.sample_count)
    applied = samples.potential_v[:, None] + samples.noise_v
    misfit = np.abs(samples.currents_a[1:] - applied[:-1] / 1000).max(axis=1)
    assert misfit.max() < 2e-6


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
    done = run((3000, Order("pause")), (4200, Order("note", "bubble")), (4200, Order("resume")))
    assert done.outcomes[:2] == [("1.1", "invalid"), ("1.1", "valid")]
    (pause,) = [s for s in done.file.segments() if s.kind == "pause"]
    held = done.file.read(pause.start, pause.stop)
    assert len(held)
    assert not held.noise_v.any()
    assert held.potential_v == pytest.approx(1.1)
    assert {"pause", "note", "resume"} <= {event.kind for event in done.file.events()}
    assert_whole(done.file)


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
        connection.execute("PRAGMA max_page_count = 150")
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
