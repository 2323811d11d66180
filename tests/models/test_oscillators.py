"""The simulated models against exact solutions, scipy and independently computed values."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

from labsync.models import phase
from labsync.models.ensemble import measure
from labsync.models.fokker_planck import order_parameter
from labsync.models.janus import janus_networks, random_regular
from labsync.models.nickel_pairs import NickelPair, measure_pairs, noisy_blocks
from labsync.models.noise import Noise
from labsync.models.phase import PhaseEnsemble, pair_network
from labsync.models.stuart_landau import Pair, StuartLandauEnsemble
from labsync.models.two_layer import TwoLayerEnsemble


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_near(found, expected, reference_error):
    assert abs(found.r2 - expected) < 4 * math.hypot(found.standard_error, reference_error)


def assert_follows(ensemble, rates, realization, tolerance):
    start = ensemble.phases()[realization]
    ensemble.advance(round(5 / ensemble.step))
    exact = solve_ivp(lambda t, x: rates(x), (0, 5), start, rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.abs(np.sin((ensemble.phases()[realization] - exact) / 2)).max() < tolerance


@pytest.mark.parametrize(
    ("coupling", "sigma", "correlation"),
    [
        (0.95, 0, 0),
        (0.95, 0.25, 0),
        (0.95, 1, 0),
        (0.5, 2, 0),
        (1.2, 0.5, 0),
        (0.95, 1, 0.75),
        (0.95, 1, 1),
    ],
)
def test_phase_pairs_fall_on_the_exact_value(rng, coupling, sigma, correlation):
    ensemble = PhaseEnsemble(pair_network(coupling), Noise(sigma, correlation), rng, 40)
    exact = order_parameter(coupling, sigma * math.sqrt(1 - correlation))
    assert_near(measure(ensemble, 100, 2000), exact, 1e-5)


def test_the_standard_error_is_the_scatter_between_runs(rng):
    runs = [
        measure(PhaseEnsemble(pair_network(0.95), Noise(1), rng, 16), 20, 100) for _ in range(80)
    ]
    scatter = np.std([run.r2 for run in runs], ddof=1)
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(scatter, rel=0.3)


def test_common_noise_leaves_every_phase_difference_alone():
    network = phase.ring_network(np.linspace(-1, 1, 7), 2.0)
    quiet, shaken = (
        PhaseEnsemble(network, noise, np.random.default_rng(0), 3)
        for noise in (Noise(), Noise(1, 1))
    )
    assert shaken.advance(500) == pytest.approx(quiet.advance(500), abs=1e-10)
    assert np.abs(shaken.phases() - quiet.phases()).min() > 1e-3


def stratonovich_r2(g, sigma, points=61):
    """The steady state of the pair's two-dimensional Fokker–Planck equation."""
    theta = np.arange(points) * math.tau / points
    stencil = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
    d = (
        sparse.csr_matrix(sum(w * np.roll(np.eye(points), k, 1) for k, w in stencil.items()))
        / theta[1]
    )
    a, b = (x.ravel() for x in np.meshgrid(theta, theta, indexing="ij"))
    operator = 0
    for own, other, omega, slope in (
        (a, b, 0.5, sparse.kron(d, sparse.eye(points))),
        (b, a, -0.5, sparse.kron(sparse.eye(points), d)),
    ):
        spreading = slope @ sparse.diags(g(own))
        drift = slope @ sparse.diags(omega + 0.475 * np.sin(other - own))
        operator = operator + sigma**2 / 4 * spreading @ spreading - drift
    pinned = operator + sparse.coo_matrix(([1.0], ([0], [0])), operator.shape)
    rho = spsolve(pinned.tocsc(), np.eye(1, points**2)[0])
    return np.average(np.cos((a - b) / 2) ** 2, weights=rho)


@pytest.mark.parametrize("g", [np.cos, lambda x: 0.5 + np.sin(x) - 0.4 * np.cos(2 * x + 1)])
def test_a_phase_dependent_sensitivity_is_read_as_stratonovich(rng, g):
    table = phase.COSINE if g is np.cos else g(np.arange(9) * math.tau / 9)
    found = measure(PhaseEnsemble(pair_network(0.95), Noise(1.5), rng, 32, table), 50, 2000)
    assert_near(found, stratonovich_r2(g, 1.5), 3e-4)


def test_a_directed_weighted_network_follows_scipy(rng):
    omega, links = rng.normal(size=6), rng.normal(size=(6, 6)) * (rng.random((6, 6)) < 0.5)
    ensemble = PhaseEnsemble(phase.matrix_network(omega, 2, links), Noise(), rng, 20, step=0.002)
    assert_follows(
        ensemble, lambda x: omega + 2 / 6 * (links * np.sin(x - x[:, None])).sum(1), 18, 1e-4
    )


def test_a_ring_follows_scipy(rng):
    omega = rng.normal(size=5)
    ensemble = PhaseEnsemble(phase.ring_network(omega, 3), Noise(), rng, 2, step=0.002)
    assert_follows(
        ensemble, lambda x: omega + 3 / 5 * sum(np.sin(np.roll(x, k) - x) for k in (1, -1)), 0, 1e-4
    )


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_random_networks_are_regular_and_simple(rng, degree):
    matrix = np.zeros((9, 9))
    matrix[np.arange(9)[:, None], random_regular(rng, 9, degree)] = 1
    assert {*matrix.sum(0), *matrix.sum(1)} == {degree}
    assert matrix.trace() == 0


def test_each_janus_network_follows_the_papers_equations(rng):
    networks = janus_networks(np.random.default_rng(5), 20, 6, coupling=0.3, internal_coupling=0.2)
    again = np.random.default_rng(5)
    matrix = np.zeros((6, 6))
    matrix[np.arange(6)[:, None], [random_regular(again, 6, 2) for _ in range(20)][19]] = 1

    def rates(x):
        a, b = x.reshape(2, 6)
        first = 0.5 + 0.2 * np.sin(b - a) + 0.3 * (matrix * np.sin(b - a[:, None])).sum(1)
        second = -0.5 + 0.2 * np.sin(a - b) + 0.3 * (matrix.T * np.sin(a - b[:, None])).sum(1)
        return np.concatenate([first, second])

    assert_follows(PhaseEnsemble(networks, Noise(), rng, 20, step=0.002), rates, 19, 1e-4)


@pytest.mark.parametrize(
    ("force", "sigma", "uncorrelated", "common"),
    [
        (1, 0.5, 0.569, 0.605), (1, 1, 0.621, 0.704), (1, 2, 0.639, 0.845),
        (2, 0.5, 0.585, 0.5), (2, 1, 0.623, 0.5), (2, 2, 0.594, 0.5),
        (3, 0.5, 0.567, 0.5), (3, 1, 0.616, 0.5), (3, 2, 0.671, 0.5),
    ],
)  # fmt: skip
def test_stuart_landau_matches_the_reference(rng, force, sigma, uncorrelated, common):
    for correlation, expected in (0, uncorrelated), (1, common):
        ensemble = StuartLandauEnsemble(Pair(), force, Noise(sigma, correlation), rng, 16)
        assert_near(measure(ensemble, 50, 1500), expected, 0.0015)


def test_force_2_with_partial_noise_is_the_exact_phase_pair(rng):
    ensemble = StuartLandauEnsemble(Pair(2.0, 0.5, 0.4, 1.3), 2, Noise(1, 0.6), rng, 32)
    assert_near(measure(ensemble, 50, 2000), order_parameter(1.3, math.sqrt(0.4), 1.5), 2e-4)


def test_bursts_have_the_stated_mean_variance_and_correlation(rng):
    ensemble = StuartLandauEnsemble(Pair(1, 1, 0, 0), 3, Noise(0.2, 0.4), rng, 8000)
    start = ensemble.phases()
    ensemble.advance(100)
    turned = (ensemble.phases() - start) % math.tau
    assert turned.mean() == pytest.approx(1, abs=0.01)
    assert np.cov(turned.T) / 0.2**2 == pytest.approx(np.array([[1, 0.4], [0.4, 1]]), abs=0.07)


def test_two_layers_follow_scipy_with_every_link_written_out(rng):
    omega = rng.normal(size=(1, 21))
    ensemble = TwoLayerEnsemble(omega, 4, Noise(1, 1), rng, step=0.002)
    start = np.append(ensemble.phases()[0], ensemble.lags)

    def rates(t, x):
        theta, lag = x[:-1], x[-1]
        pull = 4 * (1 + np.cos(lag)) / 2 * np.sin(theta - theta[:, None]).mean(1)
        return np.append(omega[0] + pull, -1 - 0.95 * np.sin(lag))

    ensemble.advance(2500)
    exact = solve_ivp(rates, (0, 5), start, rtol=1e-9, atol=1e-9).y[:-1, -1]
    assert np.abs(np.sin((ensemble.phases()[0] - exact) / 2)).max() < 1e-4


@pytest.mark.parametrize(
    ("coupling", "sigma", "r2"), [(5, 1, 0.307), (5, 0, 0.206), (10, 1, 0.577), (10, 0, 0.515)]
)
def test_two_layers_match_the_reference(rng, coupling, sigma, r2):
    ensemble = TwoLayerEnsemble(rng.standard_cauchy((10, 500)), coupling, Noise(sigma), rng)
    assert_near(measure(ensemble, 50, 300), r2, 0.006)


@pytest.mark.parametrize(
    ("amplitude_v", "correlation", "r2"), [(0, 0, 0.649), (0.05, 0, 0.709), (0.1, 1, 0.818)]
)
def test_the_nickel_pair_matches_the_reference(rng, amplitude_v, correlation, r2):
    pair = NickelPair((0.01, 0.01007), 6930, 1.1, 200, amplitude_v, correlation)
    assert_near(measure_pairs(pair, rng, 16, 120, 1200), r2, 0.005)


def test_nickel_noise_is_shared_within_a_pair_only(rng):
    pair = NickelPair((0.01, 0.01007), 6930, 1.1, 200, 0.05, 0.6)
    noise = np.concatenate([eta for eta, _ in noisy_blocks(pair, rng, 2, 0, 100)])
    expected = np.kron(np.eye(2), [[1, 0.6], [0.6, 1]])
    assert np.cov(noise.T) / 0.05**2 == pytest.approx(expected, abs=0.05)
