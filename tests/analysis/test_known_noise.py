import numpy as np
import pytest

from labsync.analysis.channels import channel_phases
from labsync.analysis.known_noise import adjusted_r2
from labsync.analysis.synchrony import group_measures
from tests.analysis.cell import record

RATE_HZ = 100.0
NOISY = "uncorrelated", 0.035


def both(currents, noise):
    phases = channel_phases(currents, noise, RATE_HZ)
    r2 = group_measures(phases).r2
    return r2, adjusted_r2(phases, r2)


@pytest.fixture(scope="module")
def trials():
    currents, noise, _ = record([NOISY] * 24, seconds=600, rate_hz=RATE_HZ)
    return [(currents[:, k : k + 2], noise[:, k : k + 2]) for k in range(0, 48, 2)]


def test_it_halves_the_variance_and_keeps_the_mean(trials):
    plain, adjusted = np.array([(r2, one.r2) for r2, one in (both(*t) for t in trials)]).T
    assert plain.var() > 2 * adjusted.var()
    luck = plain - adjusted
    assert abs(luck.mean()) < 3 * luck.std(ddof=1) / len(luck) ** 0.5


@pytest.mark.parametrize("late", [-8, 8])
def test_neither_units_nor_the_recorders_lag_matter(trials, late):
    currents, noise = trials[0]
    _, other = both(1e6 * currents + 5, 1e3 * np.roll(noise, late, axis=0) + 1100)
    assert other.r2 == pytest.approx(both(currents, noise)[1].r2, abs=0.02)


def test_without_noise_there_is_no_luck():
    currents, noise, _ = record([("none", 0)], seconds=60, rate_hz=RATE_HZ)
    r2, adjusted = both(currents, noise)
    assert adjusted.r2 == r2


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda currents, noise: (currents, None), "not recorded"),
        (lambda currents, noise: (currents, noise[::-1]), "could not be matched"),
        (lambda currents, noise: (currents[:9000], noise[:9000]), "fewer than 100 cycles"),
        (lambda currents, noise: (np.tile(currents, 2), np.tile(noise, 2)), "pairs only"),
    ],
)
def test_where_an_assumption_fails_there_is_a_reason_and_no_value(trials, spoil, reason):
    _, adjusted = both(*spoil(*trials[0]))
    assert adjusted.r2 is None
    assert reason in adjusted.reason


def test_coloured_noise_is_refused():
    currents, noise, _ = record([("common", 0.004)], seconds=300, rate_hz=RATE_HZ, kind=0.5)
    _, adjusted = both(currents, noise)
    assert adjusted.r2 is None
    assert "coloured" in adjusted.reason
