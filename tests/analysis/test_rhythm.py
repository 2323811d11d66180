import numpy as np
import pytest

from labsync.analysis.rhythm import measure_rhythm

RATE_HZ = 20.0
TIME_S = np.arange(0, 240, 1 / RATE_HZ)


def test_a_chirp_gives_its_middle_frequency_drift_and_amplitude():
    phase = 2 * np.pi * (0.5 * TIME_S + 1e-5 * TIME_S**2 / 2)
    rhythm = measure_rhythm(3 * np.cos(phase), phase, RATE_HZ)
    assert rhythm.frequency_hz == pytest.approx(0.5 + 1e-5 * 120, abs=2e-5)
    assert rhythm.drift_hz_per_s == pytest.approx(1e-5, rel=0.01)
    assert rhythm.amplitude == pytest.approx(3, rel=0.01)
    assert rhythm.uncertainty_hz < 1e-7


def test_the_uncertainty_is_the_scatter_of_a_diffusing_phase():
    random, rhythms = np.random.default_rng(0), []
    for _ in range(200):
        phase = np.pi * TIME_S + np.cumsum(random.normal(0, 0.005, len(TIME_S)))
        rhythms.append(measure_rhythm(np.cos(phase), phase, RATE_HZ))
    claimed = np.sqrt(np.mean([one.uncertainty_hz**2 for one in rhythms]))
    assert claimed == pytest.approx(np.std([one.frequency_hz for one in rhythms]), rel=0.2)


def test_a_few_cycles_give_nothing():
    phase = np.pi * TIME_S[:200]
    assert measure_rhythm(np.cos(phase), phase, RATE_HZ) is None
