"""Packed samples come back bit for bit, in half the room."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from labsync.base.errors import InputError
from labsync.storage.run_packing import Packer, unpack
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Samples
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import header

CONVERTERS = {
    "ideal": lambda codes: codes * 2e-3 / 2**15,
    "inverted, with an offset": lambda codes: 3.3e-6 - codes * 6.4531e-8,
    "calibrated by a cubic": lambda c: (1.1e-4 + 6.47e-5 * c + 2e-15 * c**2 - 3e-19 * c**3) / 1e3,
}


def same_bits(one, other):
    return np.array_equal(one.view(np.int32), other.view(np.int32))


def experiment(electrodes, converter, each=16_000):
    """No noise, common noise and uncorrelated noise, in pairs."""
    random = np.random.default_rng(0)
    noise = 0.05 * random.standard_normal((3 * each, electrodes), np.float32)
    noise[:each] = 0
    noise[each : 2 * each, 1::2] = noise[each : 2 * each, :-1:2]
    wave = np.sin(np.arange(3 * each)[:, None] / 70 + np.arange(electrodes))
    codes = np.rint(5000 + 2500 * wave + 16_000 * noise + 3 * random.standard_normal(noise.shape))
    return np.full(len(noise), 1.1, np.float32), noise, np.float32(converter(codes))


def record(path, arrays, block=40):
    create_run_file(path, header(arrays[1].shape[1]))
    with RunWriter(path) as writer:
        for count, start in enumerate(range(0, len(arrays[0]), block)):
            writer.append(Samples(start, *(a[start : start + block] for a in arrays)))
            if count % 30 == 0:
                writer.commit()


@given(arrays(np.int32, st.tuples(st.integers(1, 4), st.integers(1, 40))), st.booleans())
def test_any_bits_come_back_whatever_grid_was_found_before(bits, gridded):
    packer = Packer(gridded)
    for _ in range(2):
        packer.pack(np.float32(np.arange(100) * 1e-7 + np.zeros((len(bits), 1))))
    values = bits.view(np.float32)
    for blob in (packer.pack(values), Packer(gridded).pack(values)):
        assert same_bits(unpack(blob, *bits.shape[::-1], slice(None)), values.T)


def test_odd_values_on_a_grid_come_back():
    values = np.float32(np.arange(-50, 50) * 1e-7 + np.zeros((3, 1)))
    values[1, :6] = [np.nan, np.inf, -np.inf, -0.0, 1e-45, 3e38]
    assert same_bits(unpack(Packer(True).pack(values), 100, 3, [2, 1]), values[[2, 1]].T)


@pytest.mark.parametrize("converter", CONVERTERS)
def test_a_run_takes_under_half_the_room_and_loses_no_bit(tmp_path, converter):
    written = experiment(25, CONVERTERS[converter])
    record(tmp_path / "run.labsync", written)
    with RunReader(tmp_path / "run.labsync") as run:
        read = run.read(0, 10**9)
    assert all(map(same_bits, written, (read.potential_v, read.noise_v, read.currents_a)))
    with closing(sqlite3.connect(tmp_path / "run.labsync")) as connection:
        pages, free, size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
    assert (pages - free) * size < 0.5 * sum(array.nbytes for array in written)


def test_feedback_is_kept_apart_and_is_zero_where_there_was_none(tmp_path):
    potential, noise, currents = experiment(4, CONVERTERS["ideal"], 4000)
    create_run_file(tmp_path / "run.labsync", header())
    with RunWriter(tmp_path / "run.labsync") as writer:
        for start in range(0, 12_000, 500):
            rows = slice(start, start + 500)
            feedback = currents[rows] * 7 if 1000 <= start < 11_000 else None
            writer.append(Samples(start, potential[rows], noise[rows], currents[rows], feedback))
    expected = currents[:, [3, 0]] * 7
    expected[:1000] = expected[11_000:] = 0
    with RunReader(tmp_path / "run.labsync") as run:
        assert np.array_equal(run.read(0, 12_000, [4, 1]).feedback_v, expected)


def test_a_flipped_bit_in_a_packed_block_is_noticed(tmp_path):
    path = tmp_path / "run.labsync"
    record(path, experiment(4, CONVERTERS["ideal"], 3000))
    with closing(sqlite3.connect(path)) as connection:
        (blob,) = connection.execute("SELECT currents_a FROM blocks WHERE start = 0").fetchone()
        for place in (0, 30, len(blob) // 3, len(blob) // 2):
            flipped = bytearray(blob)
            flipped[place] ^= 4
            connection.execute("UPDATE blocks SET currents_a = ? WHERE start = 0", (flipped,))
            connection.commit()
            with pytest.raises(InputError, match="garbled"), RunReader(path) as run:
                run.read(0, 10)
