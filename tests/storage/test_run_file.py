import itertools
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.storage.run_format import is_run_file, recording_lock
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Event, Samples
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import header

CURRENTS, NOISE = np.random.default_rng(0).standard_normal((2, 20_000, 4), np.float32)
POTENTIAL = np.linspace(0, 1, 20_000, dtype=np.float32)


def append(writer, *edges):
    for start, stop in itertools.pairwise(edges):
        rows = slice(start, stop)
        writer.append(Samples(start, POTENTIAL[rows], NOISE[rows], CURRENTS[rows]))


@pytest.fixture
def path(tmp_path):
    """Written in two sittings, in blocks that fit no bin."""
    path = tmp_path / "an é #1%20.labsync"
    create_run_file(path, header())
    with RunWriter(path) as writer:
        append(writer, 0, 1, 40, 300, 7777)
    with RunWriter(path) as writer:
        append(writer, 7777, 7780, 20_000)
    return path


def tamper(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize(("start", "stop"), [(0, 20_000), (39, 41), (5, 5), (7000, 99_999)])
def test_any_range_reads_back_exactly(path, start, stop):
    with RunReader(path) as run:
        samples = run.read(start, stop, [4, 2])
    assert np.array_equal(samples.currents_a, CURRENTS[start:stop, [3, 1]])
    assert np.array_equal(samples.noise_v, NOISE[start:stop, [3, 1]])
    assert np.array_equal(samples.potential_v, POTENTIAL[start:stop])


@pytest.mark.parametrize(
    ("start", "stop", "points"), [(0, 20_000, 20), (999, 19_001, 140), (50, 900, 99), (3, 9, 99)]
)
def test_the_envelope_has_the_true_extremes(path, start, stop, points):
    with RunReader(path) as run:
        envelope = run.envelope(start, stop, points)
    bins = [
        slice(k, min(k + envelope.stride, stop))
        for k in range(envelope.start, stop, envelope.stride)
    ]
    assert envelope.start <= start
    assert np.array_equal(envelope.currents_high, [CURRENTS[rows].max(axis=0) for rows in bins])
    assert np.array_equal(envelope.noise_low, [NOISE[rows].min(axis=0) for rows in bins])


def test_time_jumps_at_a_gap(path):
    with RunWriter(path) as writer:
        writer.add_event(Event(2, 0.0, "gap", "underflow", 10.0))
    with RunReader(path) as run:
        assert run.times(0, 4) == pytest.approx([0, 0.005, 10.01, 10.015])


def test_running_means_that_somebody_is_recording(path):
    with RunReader(path) as run:
        with recording_lock(path):
            assert run.status == "running"
        assert run.status == "interrupted"
        with RunWriter(path) as writer:
            writer.end(Ending("stopped", "By hand.", ()))
        assert run.ending == Ending("stopped", "By hand.", ())


def test_a_closed_run_is_one_file_in_wal_mode(path):
    assert list(path.parent.iterdir()) == [path]
    copy = shutil.copy(path, path.with_name("copy.db"))
    assert is_run_file(copy)
    with closing(sqlite3.connect(copy)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert connection.execute("SELECT sum(samples) FROM blocks").fetchone() == (20_000,)


def test_an_exclusion_can_be_taken_back(path):
    with RunWriter(path) as writer:
        writer.set_exclusion(1, "bubble")
        writer.set_exclusion(2, "'); DROP TABLE blocks; --")
        writer.set_exclusion(1, None)
    with RunReader(path) as run:
        assert run.exclusions() == {2: "'); DROP TABLE blocks; --"}


def test_neither_a_run_nor_its_samples_can_be_overwritten(path):
    with pytest.raises(InputError, match="already exists"):
        create_run_file(path, header())
    with pytest.raises(ValueError, match="does not follow"), RunWriter(path) as writer:
        append(writer, 0, 10)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 3", "newer labsync"),
        ("PRAGMA application_id = 5", "not a labsync run"),
        ("DELETE FROM blocks WHERE start = 0", "from 0 on are missing"),
        ("UPDATE blocks SET noise_v = x'00'", "garbled"),
        ("UPDATE blocks SET noise_v = zeroblob(999999)", "wrong size"),
        ("UPDATE facts SET json = '{'", "garbled"),
        ("DROP TABLE blocks", "cannot be read"),
        ("CREATE VIEW loop AS SELECT 1", "never writes"),
    ],
)
def test_damage_is_named(path, script, message):
    tamper(path, script)
    with pytest.raises(InputError, match=message), RunReader(path) as run:
        run.read(0, 20_000)


def test_a_cut_off_copy_is_named(path):
    path.write_bytes(path.read_bytes()[:300_000])
    with pytest.raises(InputError, match="copy it again"), RunReader(path) as run:
        run.read(0, 20_000)
