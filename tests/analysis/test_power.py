import numpy as np
import pytest
from scipy import stats

from labsync.analysis.power import paired_power, pairs_needed, share_interval


@pytest.mark.parametrize(("size", "pairs"), [(0.0, 10), (0.5, 12), (-0.6, 22), (2.0, 3)])
def test_the_power_is_the_share_of_significant_t_tests(size, pairs):
    draws = np.random.default_rng(0).normal(size, 1, (40_000, pairs))
    share = np.mean(stats.ttest_1samp(draws, 0, axis=1).pvalue < 0.05)
    assert paired_power(size, pairs, 0.05) == pytest.approx(share, abs=0.008)


def test_textbook_sample_sizes():
    assert [pairs_needed(size, 0.8, 0.05) for size in (0.2, 0.5, 0.8)] == [199, 34, 15]


@pytest.mark.parametrize("alpha", [1e-9, 0.05, 0.5])
@pytest.mark.parametrize("size", [1e-3, 0.1, 3, 40, 1e3])
def test_the_pairs_are_the_fewest_that_do(size, alpha):
    pairs = pairs_needed(size, 0.9, alpha)
    assert paired_power(size, pairs, alpha) >= 0.9
    assert pairs == 2 or paired_power(size, pairs - 1, alpha) < 0.9
    assert pairs >= (stats.norm.isf(alpha / 2) / size) ** 2


def test_no_effect_has_no_answer():
    assert pairs_needed(0, 0.8, 0.05) is None


@pytest.mark.parametrize("hits", [0, 37, 100])
def test_wilsons_interval(hits):
    exact = stats.binomtest(hits, 100).proportion_ci(method="wilson")
    assert share_interval(hits, 100) == pytest.approx(tuple(exact), abs=1e-12)
