import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import hilbert

from labsync.models import nickel
from labsync.models.nickel import NickelArray
from labsync.models.nickel_cycle import settle
from labsync.models.nickel_locking import (
    critical_network_ohm,
    critical_resistances_ohm,
    natural_frequencies_hz,
)


def published(t, x, v=10.85, gamma=0.01, coupling=0.0):
    """The equations as printed, for any number of electrodes joined to one another."""
    e, theta = x.reshape(2, -1)
    blocked = 1 + 1600 * np.exp(e)
    de = (v - e) / 20 - (1600 * np.exp(e / 2) / blocked + 0.3 * np.exp(e)) * (1 - theta)
    dissolving = 6e-5 * 1600 * np.exp(2 * e) * theta / (1e-3 * 1600 + np.exp(e))
    dtheta = (np.exp(e / 2) * (1 - theta) / blocked - dissolving) / gamma
    return np.concatenate([de + coupling * (e.sum() - len(e) * e), dtheta])


def steady(seconds, electrodes, volts=1.1, rate_hz=200):
    return np.full((round(seconds * rate_hz), electrodes), volts)


@pytest.mark.parametrize(
    ("v", "period"), [(10.5, 12.798), (10.85, 13.031), (11, 13.117), (15, 13.846)]
)
def test_periods_match_the_reference(v, period):
    assert settle(np.array([0.01]), v).periods[0] == pytest.approx(period, abs=1.5e-3)


def test_frequencies_in_hertz_and_where_there_is_none():
    found = natural_frequencies_hz(np.array([0.01, 0.01007, 0.008]), 1.1)
    assert found[:2] == pytest.approx([0.5, 0.5 / 1.0088], abs=1e-4)
    assert np.isnan([found[2], *natural_frequencies_hz(np.array([0.01]), 1.0)]).all()


@pytest.mark.parametrize("rate_hz", [50, 200, 1000])
def test_a_wired_pair_follows_an_independent_integration(rate_hz):
    gammas, phases = np.array([0.01, 0.0104, 0.0102]), np.array([0.0, 1.0, 2.0])
    cell = NickelArray(gammas, rate_hz, phases)
    cell.connect([(2, 0, 2000.0)])
    e = cell.advance(steady(6, 3, 1.15, rate_hz))
    start = settle(gammas, 10.85, 40).states_at(phases)
    times = np.arange(1, len(e) + 1) / rate_hz * 13.031 / 2
    for electrodes, coupling in ([0, 2], 1000 / 20 / 2000), ([1], 0.0):
        arguments = 10.85 + 0.05 / 0.0244, gammas[electrodes], coupling
        x = start[:, electrodes].ravel()
        exact = solve_ivp(
            published, (0, times[-1]), x, t_eval=times, args=arguments, rtol=1e-9, atol=1e-11
        )
        np.testing.assert_allclose(e[:, electrodes], exact.y[: len(electrodes)].T, atol=0.01)


@pytest.mark.parametrize("rate_hz", [50, 200])
def test_a_network_follows_an_independent_integration(rate_hz):
    gammas, phases = np.array([0.01, 0.0104, 0.0102]), np.array([0.0, 1.0, 2.0])
    cell = NickelArray(gammas, rate_hz, phases)
    cell.connect([], [(a, b, 2000.0) for a in range(3) for b in range(3) if a != b])
    e = cell.advance(steady(6, 3, 1.1, rate_hz))
    start = settle(gammas, 10.85, 40).states_at(phases).ravel()
    times = np.arange(1, len(e) + 1) / rate_hz * 13.031 / 2
    arguments = 10.85, gammas, 1000 / 20 / 2000
    exact = solve_ivp(published, (0, times[-1]), start, t_eval=times, args=arguments, rtol=1e-8)
    np.testing.assert_allclose(e, exact.y[:3].T, atol=0.01)


def test_a_one_way_link_leaves_its_source_alone():
    free, linked = (NickelArray(np.array([0.01, 0.0102]), 200, np.array([0.0, 2.0])) for _ in "ab")
    linked.connect([], [(0, 1, 2000.0)])
    change = np.abs(linked.advance(steady(6, 2)) - free.advance(steady(6, 2))).max(axis=0)
    assert change[0] == 0 < 0.1 < change[1]


def test_a_network_of_two_locks_where_a_pair_does():
    gammas = np.array([0.01, 0.01007])
    found = critical_network_ohm(gammas, 1 - np.eye(2), 1.1)
    assert found == pytest.approx(1000 / 20 / 0.00902, rel=0.03)


def test_electrodes_start_at_their_phases():
    phases = np.array([0.5, 2.0, 5.0])
    e = NickelArray(np.full(3, 0.01), 200, phases).advance(steady(2, 3))
    assert e.argmax(axis=0) + 1 == pytest.approx(400 * (1 - phases / math.tau), abs=1)
    assert np.ptp(e, axis=0) == pytest.approx([1.58] * 3, abs=0.01)


def test_the_block_size_and_rewiring_change_nothing():
    rng = np.random.default_rng(0)
    gammas, potentials = rng.normal(0.01, 1e-4, 37), rng.normal(1.1, 0.05, (900, 37))
    whole, pieces = NickelArray(gammas, 200), NickelArray(gammas, 200)
    wiring = [(36, 3, 7e3), (1, 2, 5e3)]
    whole.connect(wiring)
    parts = []
    for block in np.split(potentials, [1, 1, 8, 500]):
        pieces.connect(wiring := wiring[::-1])
        parts.append(pieces.advance(block))
    np.testing.assert_array_equal(np.concatenate(parts), whole.advance(potentials))


def test_changed_gammas_take_effect():
    cell = NickelArray(np.full(2, 0.01), 200)
    cell.gammas = np.array([0.01, 0.011])
    e = cell.advance(steady(100, 2))
    assert np.abs(np.fft.rfft(e - e.mean(axis=0), axis=0)).argmax(axis=0).tolist() == [50, 45]


@pytest.mark.parametrize("volts", [-2.0, 0.0, 1.1, 2.5])
def test_any_potential_gives_a_sensible_current(volts):
    cell = NickelArray(np.array([0.01, 0.0105]), 200)
    cell.connect([(0, 1, 100.0)])
    potentials = np.random.default_rng(0).normal(volts, 0.3, (8000, 2))
    current = nickel.current_a(np.array(volts), cell.advance(potentials))[-2000:]
    assert -2e-4 < current.min() <= current.max() < 2e-3


def test_the_oscillation_returns_after_a_ramp_from_zero():
    cell = NickelArray(np.array([0.01]), 200)
    cell.advance(steady(60, 1, 0.0))
    cell.advance(np.linspace(0, 1.1, 1000)[:, None])
    assert np.ptp(cell.advance(steady(30, 1))[-400:]) == pytest.approx(1.58, rel=0.03)


def test_noise_shows_in_the_current_through_one_kiloohm():
    low, high = nickel.current_a(np.array([1.1, 1.15]), np.array([-2.5, -2.5]))
    assert (low, high - low) == pytest.approx(((10.85 + 2.5) * 0.0244e-3, 0.05e-3))


@pytest.mark.parametrize(
    "pairs", [[(0, 0, 1e3)], [(0, 3, 1e3)], [(0, 1, 0.0)], [(0, 1, 1e3), (1, 2, 1e3)]]
)
def test_impossible_wiring_is_refused(pairs):
    with pytest.raises(ValueError, match="distinct"):
        NickelArray(np.full(3, 0.01), 200).connect(pairs)


def test_the_reference_pair_locks_where_it_should():
    found = critical_resistances_ohm(
        np.array([0.01, 0.01, 0.008]), np.array([0.01007, 0.01, 0.01]), 1.1
    )
    assert nickel.model_coupling(found[0]) == pytest.approx(0.00902, rel=0.01)
    assert math.isinf(found[1])
    assert math.isnan(found[2])


@pytest.mark.parametrize("volts", [1.1, 1.2])
def test_a_pair_slips_above_its_critical_resistance_and_not_below(volts):
    gammas = np.array([0.01, 0.0102])
    (ohms,) = critical_resistances_ohm(gammas[:1], gammas[1:], volts)
    cell = NickelArray(np.tile(gammas, 2), 200)
    cell.connect([(0, 1, 1.03 * ohms), (2, 3, 0.97 * ohms)])
    e = cell.advance(steady(2400, 4, volts))[120_000::20]
    phases = np.unwrap(np.angle(hilbert(e - e.mean(axis=0), axis=0)), axis=0)[200:-200]
    above, below = np.ptp(phases[:, ::2] - phases[:, 1::2], axis=0)
    assert below < math.tau < above
