import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from labsync.base.errors import InputError
from labsync.models.nickel import NickelArray
from labsync.models.nickel_cycle import STEP, peak_times
from labsync.models.nickel_reduction import nickel_response
from labsync.models.reduction import reduce_cycle


@pytest.mark.parametrize("shear", [0.0, 0.7])
def test_stuart_landau_has_its_analytic_reduction(shear):
    def field(x):
        z = complex(*x)
        rate = (1 + 1j) * z - (1 - 1j * shear) * abs(z) ** 2 * z
        return rate.real, rate.imag

    found = reduce_cycle(field, (0.3, 0.1), settle=40)
    sin, cos = np.sin(found.phases), np.cos(found.phases)
    assert found.period == pytest.approx(math.tau / (1 + shear), rel=1e-8)
    assert found.floquet_multiplier == pytest.approx(math.exp(-2 * found.period), abs=1e-7)
    assert (
        pytest.approx(np.array([shear * cos - sin, cos + shear * sin]), abs=1e-6)
        == found.response.T
    )
    assert found.sensitivity(lambda x: (0, 1)) == pytest.approx(cos + shear * sin, abs=1e-6)
    assert found.sensitivity(lambda x: (-x[1], x[0])) == pytest.approx(1, abs=1e-6)
    both = found.sensitivity(lambda x: (0, 1), lambda x: (1, 0))
    assert both == pytest.approx(math.hypot(1, shear), abs=1e-6)
    diffusive = found.coupling(lambda own, other: other - own)
    assert diffusive == pytest.approx(sin + shear * (cos - 1), abs=1e-6)


def test_a_cycle_with_two_peaks_gets_its_whole_period():
    def rossler(x):
        return -x[1] - x[2], x[0] + 0.2 * x[1], 0.2 + x[2] * (x[0] - 3.5)

    found = reduce_cycle(rossler, (1, 1, 0), settle=150, points=32)
    again = solve_ivp(
        lambda t, x: rossler(x), (0, found.period), found.cycle[0], rtol=1e-9, atol=1e-9
    )
    assert found.period > 10
    assert again.y[:, -1] == pytest.approx(found.cycle[0], abs=1e-5)


@pytest.mark.parametrize(
    "field",
    [
        lambda x: (-0.3 * x[0] - x[1], x[0]),
        lambda x: (-0.001 * x[0] - x[1], x[0]),
        lambda x: (-x[1], x[0]),
        lambda x: (x[0] ** 2, 1.0),
    ],
    ids=["damped", "barely damped", "conservative", "explosive"],
)
def test_what_has_no_stable_cycle_is_refused(field):
    with pytest.raises(InputError, match="No stable limit cycle"):
        reduce_cycle(field, (1, 0), settle=100)


def last_peaks(cell, potentials):
    """When each electrode peaks, in samples, for the sixtieth time after the first 2.5 s."""
    return np.array([peak_times(e)[60] / STEP for e in cell.advance(potentials)[500:].T])


def test_nickel_sensitivity_predicts_small_kicks():
    response, kicked = nickel_response(), np.arange(10, 400, 30)
    potentials = np.full((28_000, len(kicked) + 1), 1.1)
    potentials[kicked, np.arange(len(kicked))] += 0.01
    peaks = last_peaks(NickelArray(np.full(len(kicked) + 1, 0.01), 200), potentials)
    measured = (peaks[-1] - peaks[:-1]) / 400 * math.tau / (0.01 * 0.005)
    g = np.interp(
        (kicked + 0.5) / 400 * math.tau, response.phases, response.sensitivity_rad_per_v_s
    )
    assert response.frequency_hz == pytest.approx(0.5, abs=1e-4)
    assert measured == pytest.approx(g, abs=0.01 * np.abs(g).max())


def test_nickel_coupling_predicts_a_weak_resistor():
    response, ohms = nickel_response(), 2e7
    leads = np.arange(32, 256, 48)
    phases = np.column_stack([np.ones(len(leads)), 1 + response.phases[leads]]).ravel()
    cell = NickelArray(np.full(len(phases) + 1, 0.01), 200, np.append(phases, 1))
    cell.connect([(2 * k, 2 * k + 1, ohms) for k in range(len(leads))])
    early, late = (last_peaks(cell, np.full((28_000, len(phases) + 1), 1.1)) for _ in range(2))
    gained = (early[:-1:2] - early[-1]) - (late[:-1:2] - late[-1])
    measured = gained / 400 * math.tau / 140 * ohms
    expected = response.coupling_rad_ohm_per_s
    assert measured == pytest.approx(expected[leads], abs=0.02 * expected.max())


def test_nickel_at_rest_has_no_reduction():
    with pytest.raises(InputError, match="does not oscillate"):
        nickel_response(0.01, 0.9)
