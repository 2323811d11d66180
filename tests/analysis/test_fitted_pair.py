import numpy as np
import pytest

from labsync.analysis.fitted_pair import FACES, PHI, normal_form_r2, phase_model_r2, steady_r2
from labsync.analysis.phase_fit import NormalForm, Stretch, fit_pair, pair_cycles, series
from labsync.models.fokker_planck import order_parameter

RATE_HZ, SHEAR, PULL, DETUNING = 20.0, 1.5, 0.01, 0.03


@pytest.mark.parametrize("coupling", [0.5, 0.95, 1.2])
def test_the_steady_state_is_the_papers(coupling):
    sigmas = np.array([0, 0.25, 1, 2])
    r2 = steady_r2(-1 - coupling * np.sin(FACES), np.outer(sigmas**2 / 2, np.ones(len(PHI))))
    assert r2 == pytest.approx(order_parameter(coupling, sigmas), abs=0.012)
    assert r2[2:] == pytest.approx(order_parameter(coupling, sigmas[2:]), abs=0.001)


def test_a_stiff_normal_form_is_a_phase_pair():
    forms = [NormalForm(1 + half * 0.05j - 0.0475, -1, 0.0475, 1) for half in (1, -1)]
    strengths = np.array([0.1, 0.2])
    r2 = normal_form_r2([forms], strengths, 0.0, np.random.default_rng(0))[0]
    assert r2 == pytest.approx(order_parameter(0.095, strengths, 0.1), abs=0.02)


@pytest.fixture(scope="module")
def fits():
    """Of two Stuart–Landau oscillators with shear, pushed along x and seen as −x."""
    noise = np.random.default_rng(1).normal(0, 0.05, (30_000, 2))
    turn = np.exp(1j * (np.pi + np.array([0, DETUNING])) / RATE_HZ)
    z, seen = np.ones(2, complex), np.empty(noise.shape)
    for k, push in enumerate(noise):
        own = 0.2 * (1 + 1j * SHEAR) * (1 - abs(z) ** 2) * z
        z = (z + (own + PULL * (z[::-1] - z) + push) / RATE_HZ) * turn
        seen[k] = -z.real
    felt = np.roll(noise, -1, axis=0)  # Each push lands on the state of the sample before.
    return fit_pair([pair_cycles(Stretch(seen, felt, RATE_HZ, 0.5))], np.random.default_rng(0))


def test_the_sensitivity_holds_the_shear(fits):
    for fit in fits:
        exact = -np.sin(PHI) - SHEAR * np.cos(PHI)
        assert series(fit.sensitivity[0], PHI) == pytest.approx(exact, abs=0.2)
        assert 0 < series(fit.sensitivity[1:], PHI).std(axis=0).max() < 0.1


def test_the_coupling_function_and_its_r2(fits):
    drift = series(fits[1].turning[0], -PHI) - series(fits[0].turning[0], PHI)
    assert drift == pytest.approx(DETUNING - 2 * PULL * np.sin(PHI), abs=0.005)
    strength = 0.05
    sigma = strength * np.sqrt(1 + SHEAR**2)
    exact = order_parameter(2 * PULL, sigma, DETUNING)
    assert phase_model_r2(fits, np.array([strength]), 0.0)[0] == pytest.approx(exact, abs=0.03)
