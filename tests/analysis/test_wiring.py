import numpy as np
import pytest

from labsync.analysis.wiring import Level, measure_wiring, samples_needed


def test_it_recovers_a_wiring_that_was_made_up():
    chance, ohm = np.random.default_rng(0), 2000.0
    mixing = np.diag([1.0, -0.8, 0, 0, 0, 1.0])
    mixing[2, 3] = mixing[3, 2] = 1.0
    mixing[0, 5] = 0.03
    lags, offsets_a = [1, 0, 2, 2, 0, 3], np.array([0, 5e-6, 0, 0, 0, -2e-6])

    def record(potentials_v):
        currents = potentials_v @ mixing / ohm + offsets_a
        late = np.column_stack([np.roll(currents[:, n], lag) for n, lag in enumerate(lags)])
        return late + 1e-7 * chance.standard_normal(late.shape)

    noise = 0.1 * chance.standard_normal((samples_needed(6), 6))
    levels = [Level(volts, record(np.full((300, 6), volts))) for volts in (0.2, 1.0)]
    found = measure_wiring(noise, record(0.5 + noise), tuple(levels), ohm)

    def each(name):
        return [getattr(channel, name) for channel in found]

    assert each("follows") == [1, 2, 4, 3, None, 6]
    assert each("lag_samples") == [1, 0, 2, 2, None, 3]
    assert each("gain") == pytest.approx([1, -0.8, 1, 1, 0, 1], abs=2e-3)
    assert each("v0_gain") == pytest.approx([1, -0.8, 1, 1, 0, 1.03], abs=2e-3)
    assert each("offset_a") == pytest.approx(offsets_a, abs=5e-8)
    assert each("noise_floor_a") == pytest.approx([1e-7] * 6, rel=0.2)
    assert each("crosstalk_from") == [None] * 5 + [1]
    assert found[5].crosstalk == pytest.approx(0.03, abs=2e-3)
    assert max(each("distortion")) == 0


def test_a_channel_that_saturates_shows_as_distortion():
    noise = 0.1 * np.random.default_rng(0).standard_normal((samples_needed(2), 2))
    currents = np.minimum(0.5 + noise, [0.55, 9]) / 1e3
    levels = tuple(Level(volts, np.full((10, 2), volts / 1e3)) for volts in (0.0, 0.5))
    clipped, sound = measure_wiring(noise, currents, levels, 1e3)
    assert clipped.distortion > 0.2
    assert sound.distortion < 1e-6
