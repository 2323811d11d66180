import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from labsync.analysis import statistics
from labsync.analysis.statistics import holm, paired_test, permutation_p, why_untestable


@given(st.integers(2, 60), st.integers(0, 1000))
def test_the_t_test_agrees_with_scipy(count, seed):
    differences = np.random.default_rng(seed).normal(0.01, 0.03, count)
    ours, theirs = paired_test(differences), stats.ttest_1samp(differences, 0)
    assert (ours.t, ours.p) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert (ours.ci_low, ours.ci_high) == pytest.approx(tuple(theirs.confidence_interval()))
    assert ours.effect_size == pytest.approx(theirs.statistic / count**0.5)


@pytest.mark.parametrize("count", [2, 5, 10])
def test_the_permutation_test_agrees_with_scipy_even_with_ties(count):
    differences = np.random.default_rng(count).integers(-3, 9, count) / 100
    theirs = stats.permutation_test((differences,), np.mean, permutation_type="samples")
    assert permutation_p(differences) == pytest.approx(theirs.pvalue)


def test_the_sampled_permutation_test_agrees_with_the_exact_one(monkeypatch):
    differences = np.random.default_rng(0).normal(0.3, 1, 25)
    exact = permutation_p(differences)
    monkeypatch.setattr(statistics, "EXACT_PAIRS", 2)
    assert permutation_p(differences) == pytest.approx(exact, abs=0.012)


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_with_no_true_difference_one_test_in_twenty_rejects():
    draws = np.random.default_rng(0).normal(0, 0.05, (3000, 10))
    assert np.mean([paired_test(row).p < 0.05 for row in draws]) == pytest.approx(0.05, abs=0.013)
    assert np.mean([permutation_p(row) < 0.05 for row in draws]) == pytest.approx(0.05, abs=0.013)


@pytest.mark.parametrize("differences", [[], [0.1], [0.7 - 0.6, 0.3 - 0.2, 0.9 - 0.8], [0, 0]])
def test_too_few_pairs_or_no_variance_gives_a_sentence(differences):
    assert paired_test(np.array(differences)) is None
    assert why_untestable(np.array(differences)).startswith("No test is possible")


def test_p_is_never_zero():
    assert paired_test(0.1 + 1e-9 * np.arange(500)).p > 0
