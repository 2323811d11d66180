import json
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from labsync.models.ensemble import new_streams
from labsync.models.simd.functions import exp, exp2, log, sincos
from labsync.models.simd.lanes import WIDTH, load, store
from labsync.models.simd.random import next_bits, two_gammas, two_normals


@numba.njit
def elementary(x):
    out = np.empty((5, len(x)))
    for i in range(0, len(x), WIDTH):
        lanes = load(x, (i,))
        sine, cosine = sincos(lanes)
        store(out, (0, i), exp(lanes))
        store(out, (1, i), log(abs(lanes)))
        store(out, (2, i), sine)
        store(out, (3, i), cosine)
        store(out, (4, i), exp2(lanes))
    return out


@numba.njit
def draws(streams, rows, shape):
    out = np.empty((4, rows, WIDTH))
    for row in range(rows):
        values = two_normals(streams) + two_gammas(streams, shape)
        for k in range(4):
            store(out, (k, row, 0), values[k])
    return out


def test_elementary_functions_match_numpy():
    rng = np.random.default_rng(0)
    x = rng.choice([-1, 1], 4096) * 10 ** rng.uniform(-12, 2.8, 4096)
    found = elementary(x)
    np.testing.assert_allclose(found[0], np.exp(x), rtol=2e-13)
    np.testing.assert_allclose(found[1:4], [np.log(abs(x)), np.sin(x), np.cos(x)], 0, 2e-13)
    np.testing.assert_allclose(found[4], np.exp2(x.clip(-100, 100)), rtol=1e-10)


def test_exp_saturates():
    found = elementary(np.repeat([-1e9, 1e9], WIDTH))[0]
    assert found[[0, -1]] == pytest.approx([math.exp(-700), math.exp(700)])


def test_the_generator_gives_the_published_sequence():
    streams = np.repeat(np.arange(1, 5, dtype=np.uint64)[:, None], WIDTH, axis=1)
    out = np.empty((3, WIDTH), np.uint64)

    @numba.njit
    def fill(streams, out):
        for row in range(len(out)):
            store(out, (row, 0), next_bits(streams))

    fill(streams, out)
    assert out[:, -1].tolist() == [41943041, 58720359, 3588806011781223]


@pytest.mark.parametrize("shape", [0.1, 1.0, 30.0])
def test_draws_have_their_distributions_and_are_independent(shape):
    found = draws(new_streams(np.random.default_rng(1), 1)[0], 5000, shape)
    for values, law in zip(found, [stats.norm()] * 2 + [stats.gamma(shape)] * 2, strict=True):
        assert stats.kstest(values.ravel(), law.cdf).pvalue > 1e-4
    neighbours = [np.roll(found[0], 1, axis) for axis in (0, 1)]
    correlations = np.corrcoef([values.ravel() for values in (*found, *neighbours)])
    assert np.abs(correlations - np.eye(6)).max() < 0.02


_ELSEWHERE = """
import numpy as np
from labsync.models.nickel_cycle import settle
print(settle(np.array([0.01, 0.0102]), 10.85, 20).periods.tolist())
"""


def test_a_processor_without_wide_vectors_computes_the_same(tmp_path):
    from labsync.models.nickel_cycle import settle

    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    printed = subprocess.check_output([sys.executable, "-c", _ELSEWHERE], env=os.environ | plain)
    here = settle(np.array([0.01, 0.0102]), 10.85, 20).periods
    assert json.loads(printed) == pytest.approx(here, rel=1e-9)
