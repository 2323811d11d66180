import numpy as np
import pytest
from scipy.signal import lfilter

from labsync.analysis.cleaning import clean_channel
from tests.analysis.cell import unit_noise

RATE_HZ = 200.0
TIME = np.arange(40_000) / RATE_HZ
WAVE = 3e-4 + 2e-5 * np.sin(np.pi * TIME)


def noise_of(kind):
    return 0.1 * unit_noise(kind, len(TIME), 1, RATE_HZ, np.random.default_rng(1))[:, 0]


@pytest.mark.parametrize("kind", ["white", "bursts", 0.5])
@pytest.mark.parametrize("lag", [-2, 0, 1, 1.5, 3.25, 40])
def test_gain_and_lag_are_found_and_the_slow_response_stays(kind, lag):
    noise = noise_of(kind)
    seen = np.interp(np.arange(len(noise)) - lag, np.arange(len(noise)), noise)
    slow = lfilter([-2e-6], [1, -0.99], seen)
    found = clean_channel(WAVE + slow + 1e-3 * seen, noise + 1.1)
    cleaned, fit = found.current, found.fit
    assert fit.gain == pytest.approx(1e-3, rel=0.003)
    assert fit.lag_samples == pytest.approx(lag, abs=0.02)
    assert np.std((cleaned - WAVE - slow)[50:-50]) < 0.15 * np.std(slow)


def test_a_reversed_current_behind_a_slow_amplifier_is_cleaned():
    noise = noise_of("white")
    found = clean_channel(WAVE - 5e-4 * lfilter([0, 0.4], [1, -0.6], noise), noise)
    cleaned, fit = found.current, found.fit
    assert fit.gain == pytest.approx(-5e-4, rel=0.01)
    assert np.std(cleaned - WAVE) < 0.03 * np.std(WAVE)


@pytest.mark.parametrize("noise", [None, np.zeros(len(TIME)), noise_of("white")])
def test_noise_that_is_not_in_the_current_removes_nothing(noise):
    current = WAVE + np.random.default_rng(2).normal(0, 1e-6, len(TIME))
    found = clean_channel(current, noise)
    cleaned, fit = found.current, found.fit
    assert fit is None
    np.testing.assert_array_equal(cleaned, current.astype(np.float32))
