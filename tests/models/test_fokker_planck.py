import math

import numpy as np
import pytest
from scipy.integrate import quad

from labsync.models.fokker_planck import density, order_parameter, peak

TABLE = {
    0.5: [0.500833, 0.505189, 0.519776, 0.554352, 0.562452, 0.549852],
    0.95: [0.511402, 0.544652, 0.585748, 0.623348, 0.620039, 0.593974],
    1.2: [0.772891, 0.749608, 0.694433, 0.672750, 0.652432, 0.617914],
}


@pytest.mark.parametrize("coupling", TABLE)
def test_the_reference_table(coupling):
    found = order_parameter(coupling, [0.1, 0.25, 0.5, 1, 1.5, 2])
    assert found == pytest.approx(TABLE[coupling], abs=1e-6)


def test_the_peak():
    sigma, r2 = peak(0.95)
    assert (round(sigma, 4), round(r2, 6)) == (1.1962, 0.626305)
    assert peak(1.5) == (0, pytest.approx((1 + math.sqrt(1 - 1 / 1.5**2)) / 2))


@pytest.mark.parametrize(
    ("k", "sigma", "detuning"), [(0.95, 1, 1), (1.2, 0.5, 1), (-0.7, 2, 0.4), (2, 10, 3)]
)
def test_the_density_is_the_papers_integral(k, sigma, detuning):
    def integral(phi):
        def weight(psi):
            return math.exp(
                2 * (detuning * (psi - phi) - k * (math.cos(psi) - math.cos(phi))) / sigma**2
            )

        wrapped = quad(weight, 0, math.tau)[0] / math.expm1(4 * math.pi * detuning / sigma**2)
        return wrapped + quad(weight, 0, phi)[0]

    phi, rho = density(k, sigma, detuning, points=128)
    expected = np.array([integral(x % math.tau) for x in phi])
    assert rho == pytest.approx(expected / expected.mean() / math.tau, abs=1e-7)


@pytest.mark.parametrize("coupling", [0, 0.5, 0.95, 1, 1.2, -1.5, 10])
@pytest.mark.parametrize("sigma", [0, 0.01, 0.3, 10])
def test_the_density_is_normalized_and_gives_the_order_parameter(coupling, sigma):
    phi, rho = density(coupling, sigma, points=4096)
    assert rho.mean() * math.tau == pytest.approx(1, abs=1e-4)
    r2 = np.average(np.cos(phi / 2) ** 2, weights=rho)
    assert r2 == pytest.approx(order_parameter(coupling, sigma), abs=5e-4)


def test_the_limit_of_no_noise():
    couplings = np.array([0, 0.5, 0.99, 1.01, 2, -2])
    locked = np.sqrt(np.maximum(couplings**2 - 1, 0)) / np.where(couplings, couplings, 1)
    assert order_parameter(couplings, 0) == pytest.approx((1 + locked) / 2, abs=1e-12)
    assert order_parameter(couplings, 1e-4) == pytest.approx((1 + locked) / 2, abs=1e-5)
    assert density(0.95, 0.003)[1] == pytest.approx(density(0.95, 0)[1], abs=1e-3)
    assert order_parameter([0, 1], 0, 0) == pytest.approx([0.5, 1])
