import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from labsync.protocol.noise import StepNoise
from labsync.protocol.steps import Drive, NoiseShape, Pair, Step

SHAPES = [NoiseShape(), NoiseShape(0.05), NoiseShape(0, 0.25), NoiseShape(0.05, 0.25)]


def source(condition, shape=SHAPES[0], seed=1, key="a"):
    pairs = Pair(1, (1, 2), None), Pair(2, (3, 5), None)
    drives = tuple(Drive(pair, 0.05, condition) for pair in pairs)
    return StepNoise(Step(key, "trial", 1.1, 0, 1, drives, shape), 5, 200, seed)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("condition", "correlation"),
    [("common", 1), ("uncorrelated", 0), ("correlation 0.6", 0.6), ("correlation -1", -1)],
)
def test_size_and_correlation_within_and_between_pairs(condition, correlation, shape):
    noise = source(condition, shape).draw(200_000)
    assert not noise[:, 3].any()
    driven = noise[:, [0, 1, 2, 4]]
    assert driven.std(axis=0) == pytest.approx(0.05, rel=0.04)
    assert driven.mean(axis=0) == pytest.approx(0, abs=0.002)
    expected = np.kron(np.eye(2), [[1, correlation], [correlation, 1]])
    assert np.corrcoef(driven.T) == pytest.approx(expected, abs=0.035)


def test_distributions_match_scipy():
    gaussian = source("correlation 0.6").draw(20_000)[:, 1] / 0.05
    assert stats.kstest(gaussian, "norm").pvalue > 1e-3
    bursts = source("correlation 0.6", NoiseShape(0, 1.0)).draw(20_000)[:, 1] / 0.05
    assert stats.kstest(bursts + 1, stats.gamma(1).cdf).pvalue > 1e-3


def test_the_correlation_time_is_the_one_asked_for():
    noise = source("common", NoiseShape(0.05)).draw(200_000)[:, 0]
    assert np.corrcoef(noise[10:], noise[:-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.025)


@given(
    st.lists(st.integers(1, 50), min_size=1, max_size=8),
    st.sampled_from(SHAPES),
    st.sampled_from(["common", "uncorrelated", "correlation -0.3"]),
)
def test_block_sizes_change_nothing(sizes, shape, condition):
    in_parts = source(condition, shape)
    whole = source(condition, shape).draw(sum(sizes))
    assert np.array_equal(np.concatenate([in_parts.draw(size) for size in sizes]), whole)


def test_each_seed_and_step_has_its_own_noise_and_none_has_none():
    draws = [source("common", seed=s, key=k).draw(1)[0, 0] for s in (1, 2) for k in "ab"]
    assert len(set(draws)) == 4
    assert not source("none").draw(100).any()
