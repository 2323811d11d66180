import numpy as np
import pytest
from scipy import signal

from labsync.analysis.rig_spectra import bandwidth_hz, mains_levels


def at_rest(lines, seed=0, inputs=50):
    chance, time_s = np.random.default_rng(seed), np.arange(600)[:, None] / 200
    currents = chance.standard_normal((600, inputs))
    for hertz, rms in lines.items():
        currents += rms * 2**0.5 * np.sin(2 * np.pi * hertz * time_s + chance.uniform(0, 7, inputs))
    return np.split(currents + 100, 2)


@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
def test_the_mains_and_its_aliased_harmonics_add_up_and_other_lines_do_not(mains_hz):
    found_hz, levels = mains_levels(at_rest({mains_hz: 4, 3 * mains_hz: 3, 11.0: 5}), 200)
    assert found_hz == round(mains_hz)
    assert np.sqrt((levels**2).mean()) == pytest.approx(5, rel=0.1)


def test_noise_alone_shows_no_mains():
    found_hz, levels = mains_levels(at_rest({}), 200)
    assert (found_hz, levels.any()) == (None, False)


@pytest.mark.parametrize("conversions", [1, 8])
@pytest.mark.parametrize(
    ("order", "corner_hz", "within"), [(1, 15, 0.02), (1, 120, 0.02), (2, 25, 0.2)]
)
def test_the_bandwidth_is_the_filters_own_whatever_the_lag(conversions, order, corner_hz, within):
    fine_s = np.arange(11 * 16 + 1) / 3200
    system = signal.bessel(order, 2 * np.pi * corner_hz, analog=True, norm="mag")
    read = np.arange(1, 16, 2) if conversions == 8 else np.array([8])
    step = signal.step(system, T=fine_s)[1][:-1].reshape(11, 16)[:, read].mean(axis=1)
    taps = np.diff(step, prepend=[0, 0])
    assert bandwidth_hz(-taps, 0, 200, read / 3200) == pytest.approx(corner_hz, rel=within)


def test_a_response_that_does_not_fall_gives_no_bandwidth():
    assert bandwidth_hz(np.array([0, 0.995, 0.005]), 0, 200, np.array([2.5e-3])) is None
