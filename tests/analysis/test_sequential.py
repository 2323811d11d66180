import numpy as np
import pytest
from scipy import stats

from labsync.analysis.boundaries import Design, design, power
from labsync.analysis.sequential import Rule, follow

FIFTHS = (0.2, 0.4, 0.6, 0.8, 1.0)


@pytest.mark.parametrize(
    ("spending", "published"),
    [
        ("obrien-fleming", [4.8769, 3.3569, 2.6803, 2.2898, 2.0310]),
        ("pocock", [2.4380, 2.4268, 2.4101, 2.3966, 2.3859]),
    ],
)
def test_boundaries_are_lan_and_demets_for_five_looks(spending, published):
    found = design(FIFTHS, 0.05, spending, False).boundaries(FIFTHS)
    assert [one.effect for one in found] == pytest.approx(published, abs=2e-4)


def test_binding_futility_is_that_of_rpact():
    """The values are from the R package's own tests of two-sided beta spending."""
    times = (0.4, 0.65, 0.8, 1.0)
    planned = Design(times, 0.05, lambda time, alpha: alpha * time**2.5, futility=True)
    found = planned.boundaries(times)
    effects, futilities = [2.8032117, 2.4453423, 2.2956849, 1.9878913], [0.30851, 0.97461, 1.3897]
    assert [one.effect for one in found] == pytest.approx(effects, abs=1e-4)
    assert [one.futility for one in found[:-1]] == pytest.approx(futilities, abs=1e-4)
    assert planned.drift**2 == pytest.approx(11.657317, abs=1e-3)


def test_looks_at_other_times_than_planned_spend_the_same_alpha():
    times = np.array([0.15, 0.2, 0.7, 0.9])
    found = design((0.25, 0.5, 0.75, 1.0), 0.05, "pocock", True).boundaries(times.tolist())
    steps = np.random.default_rng(1).normal(0, np.sqrt(np.diff(times, prepend=0)), (200_000, 4))
    going, alarms = np.ones(len(steps), bool), 0
    for z, one in zip(np.abs(steps.cumsum(axis=1) / np.sqrt(times)).T, found, strict=True):
        alarms += np.sum(going & (z >= one.effect))
        going &= (z < one.effect) & (z >= one.futility)
    assert alarms / len(steps) == pytest.approx(0.05, abs=0.0015)
    assert 2 * power(found, 0.0) == pytest.approx(0.05, abs=1e-7)


@pytest.mark.parametrize("mean", [-3.0, 0.0, 0.7])
def test_one_look_is_the_paired_t_test(mean):
    values = np.random.default_rng(2).normal(mean, 1, 9)
    course = follow(Rule(9, alpha=0.01), [values[:5], values[5:]])
    found, expected = course.inference(), stats.ttest_1samp(values, 0)
    assert found.p == pytest.approx(expected.pvalue, rel=1e-5)
    assert (found.ci_low, found.ci_high) == pytest.approx(expected.confidence_interval(0.99))
    assert found.difference == pytest.approx(values.mean())
    assert course.verdict == ("effect" if expected.pvalue < 0.01 else "no effect")


@pytest.mark.parametrize("effect", [0.0, 0.5])
def test_intervals_cover_and_agree_with_the_verdict(effect):
    rule, random = Rule(36, 3, spending="pocock"), np.random.default_rng(3)
    courses = [follow(rule, random.normal(effect, 1, (3, 12))) for _ in range(200)]
    found = [course.inference() for course in courses]
    covered = sum(one.ci_low < effect < one.ci_high for one in found)
    assert stats.binomtest(covered, len(found), 0.95).pvalue > 0.005
    too_high = sum(one.difference > effect for one in found)
    assert stats.binomtest(too_high, len(found)).pvalue > 0.005
    assert {course.verdict for course in courses} == {"effect", "futility", "no effect"}
    for course, one in zip(courses, found, strict=True):
        assert (course.verdict == "effect") == (one.p < 0.05) == (one.ci_low * one.ci_high > 0)


def test_what_follows_the_end_is_not_looked_at():
    clear = [1.0, 1.1, 0.9, 1.05, 0.95, 1.0]
    course = follow(Rule(18, 3), [clear, [-5.0] * 6, [-6.0] * 6])
    assert (course.verdict, len(course.looks)) == ("effect", 1)


def test_a_look_waits_for_its_pairs_and_counts_those_that_are_sound():
    weak = [1.0, -0.5, 0.8, 0.1]
    rule = Rule(16, 2, futility=False)
    assert follow(rule, [weak]).looks == ()
    course = follow(rule, [weak, [None, None, 0.3, -0.9], weak[:3]])
    assert (course.verdict, course.inference()) == ("open", None)
    assert [(look.played, look.n) for look in course.looks] == [(8, 6)]


def test_a_last_batch_without_a_sound_pair_still_ends_the_test():
    values = [1.0, -0.5, 0.8, 0.1, 0.4]
    course = follow(Rule(10, 2, futility=False), [values, [None] * 5])
    assert course.inference().p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
    assert follow(Rule(4), [[None, None, None, 0.1]]).verdict == "untestable"
