"""A run saved in format 2 opens whole. Never change it, or what is expected of it.

It couples a chain of three and a pair by feedback, and was stopped in its second trial, with one
packed block and three plain ones.
"""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zstandard

import labsync
from labsync.storage.run_reader import RunReader

SAMPLES = 8667
DIGESTS = {
    "potential_v": "099b58f8066bc5af",
    "currents_a": "1b14a34bcc505096",
    "noise_v": "39a9160c2b9b6e72",
    "feedback_v": "60ed7c343e9d6df7",
}


@pytest.fixture
def run_file(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format2") / "stopped.zip", tmp_path)
    return tmp_path / "stopped.labsync"


def digest(array):
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]


def digests(run):
    samples = run.read(0, SAMPLES)
    return {name: digest(getattr(samples, name)) for name in DIGESTS}


def as_the_manual_says(blob, samples, width):
    """Written from docs/reference/run-file.md, with none of labsync's code."""
    if len(blob) == 4 * samples * width:
        return np.frombuffer(blob, "<f4").reshape(samples, width)
    parts = []
    while blob:
        size = int.from_bytes(blob[:4], "little")
        parts.append(zstandard.decompress(blob[4 : 4 + size]) if size else None)
        blob = blob[4 + size :]
    stored_as = np.frombuffer(parts[0][: 2 * width], "<u2")
    step, offset = np.frombuffer(parts[0][2 * width :], "<f8").reshape(-1, 2).T[:, :, None]

    def words(four):
        planes = [np.frombuffer(part or bytes(step.size * samples), np.uint8) for part in four]
        return np.stack(planes, axis=1).view("<u4").reshape(-1, samples).astype(np.int64)

    def signed(folded):
        return np.where(folded % 2, -(folded + 1) // 2, folded // 2)

    bits = words(parts[1:5])
    if len(parts) == 9:
        codes = signed(bits).cumsum(axis=1).astype(np.int32)
        bits = (codes * step + offset).astype("<f4").view("<i4") + signed(words(parts[5:]))
    return bits.astype("<u4").view("<f4")[stored_as].T


@pytest.mark.parametrize("name", DIGESTS)
def test_another_program_can_read_it_by_the_manual(run_file, name):
    with closing(sqlite3.connect(run_file)) as connection:
        rows = connection.execute(f"SELECT {name}, samples FROM blocks ORDER BY start").fetchall()
    width = 1 if name == "potential_v" else 5
    assert (
        digest(np.concatenate([as_the_manual_says(*row, width) for row in rows])) == DIGESTS[name]
    )


def test_the_run_holds_all_that_was_recorded(run_file):
    with RunReader(run_file) as run:
        assert (run.format, run.sample_count, run.rate_hz) == (2, SAMPLES, 50)
        assert digests(run) == DIGESTS
        assert (run.status, run.cell, round(run.ending.time)) == ("stopped", "off", 1798102283)
        assert [pair.electrodes for pair in run.pairs()] == [(1, 2, 3), (4, 5)]
        assert [(s.measure_from, s.stop, s.outcome) for s in run.segments()][-2:] == [
            (4711, 6711, "valid"),
            (6811, 8667, "invalid"),
        ]


def test_the_run_resumes_with_its_groups_and_its_feedback(run_file):
    trials = labsync.resume(run_file).trials
    assert len(set(zip(trials.pair, trials.condition, strict=True))) == len(trials) == 6
    with RunReader(run_file) as run:
        assert digests(run) == DIGESTS
        last = [segment for segment in run.segments() if segment.kind == "trial"][-1]
        assert run.read(last.measure_from, last.stop).feedback_v.any(axis=0).all()
