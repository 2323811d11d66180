"""Figures 2 and 3, and the supplement's noise samples: the pairs of model oscillators."""

import math

import numpy as np
import pandas as pd

from labsync.base.conditions import COMMON, UNCORRELATED
from labsync.base.progress import Progress
from labsync.models import fokker_planck
from labsync.models.ensemble import record_phases
from labsync.models.stuart_landau import velocity
from labsync.paper.claims import Claim, Findings, agrees, exceeds, simulate, value
from labsync.theory.cases import make_cases
from labsync.theory.ensembles import build_ensemble

COUPLING = 0.95
_NOISES = [UNCORRELATED, COMMON]
_DRAWN_SIGMAS = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0)
_BINS = 48


def phase_pair(seed: int, progress: Progress) -> Findings:
    densities, curves = [], []
    couplings = np.linspace(0, 2, 401)
    for sigma in _DRAWN_SIGMAS:
        phi, rho = fokker_planck.density(COUPLING, sigma)
        densities.append(pd.DataFrame({"sigma": sigma, "phi": phi, "density": rho}))
        r2 = fokker_planck.order_parameter(couplings, sigma)
        curves.append(pd.DataFrame({"sigma": sigma, "coupling": couplings, "r2": r2}))
    sigmas = np.linspace(0, 3, 151)
    exact = pd.DataFrame({"sigma": sigmas, "r2": fokker_planck.order_parameter(COUPLING, sigmas)})
    points = simulate("phase", seed, progress, noise=_NOISES, sigma="0:3:13", realizations=64)
    uncorrelated, common = (points[points["noise"] == name] for name in _NOISES)
    best_sigma, best = fokker_planck.peak(COUPLING)
    quiet, strong = fokker_planck.order_parameter(COUPLING, [0, 10])
    flatness = float(np.abs(curves[0]["r2"][couplings < 1] - 0.5).max())
    claims = [
        Claim(
            "Without noise, R² is 1/2 at every coupling below the critical one.",
            f"exact R² departs from 1/2 by at most {flatness:.1e}",
            "under 1e-9",
            flatness < 1e-9,
        ),
        exceeds(
            "Just below locking (K = 0.95), uncorrelated noise (σ = 1) raises R² over no noise.",
            value(points, noise=UNCORRELATED, sigma=1),
            value(points, noise=UNCORRELATED, sigma=0),
        ),
        Claim(
            "The gain is greatest at an intermediate intensity.",
            f"exact R² peaks at {best:.6f} at σ = {best_sigma:.4f}; it is {quiet:.3f} at σ = 0 "
            f"and {strong:.3f} at σ = 10",
            "the peak lies between, and above both",
            bool(0 < best_sigma < 10 and best > max(quiet, strong)),
        ),
        agrees("Simulations fall on the exact curve.", uncorrelated, uncorrelated["exact_r2"]),
        agrees("With g = 1, common noise changes nothing.", common, float(quiet)),
    ]
    tables = {"density": pd.concat(densities), "coupling": pd.concat(curves)}
    return Findings(tables | {"exact": exact, "simulated": points}, claims)


def stuart_landau(seed: int, progress: Progress) -> Findings:
    points = simulate(
        "stuart-landau", seed, progress, force="1,2,3", noise=_NOISES, sigma="0:2:9"
    ).astype({"force": int})
    z = np.outer(
        [0.65, 1.0, 1.35], np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False))
    ).ravel()
    along_x, along_y = velocity(z.real, z.imag, 1.0, 0.0)
    forces = pd.concat(
        pd.DataFrame({"force": k, "x": z.real, "y": z.imag, "g_x": g.real, "g_y": g.imag})
        for k, g in enumerate((1j + 0 * z, 1j * z, along_x + 1j * along_y), 1)
    )
    claims = []
    for force in (1, 2, 3):
        noisy, common = (value(points, force=force, noise=name, sigma=1) for name in _NOISES)
        quiet = value(points, force=force, noise=UNCORRELATED, sigma=0)
        under = f"Under force {force} (σ = 1),"
        claims.append(exceeds(f"{under} uncorrelated noise raises R² over none.", noisy, quiet))
        if force == 1:
            claims.append(exceeds(f"{under} common noise raises it further.", common, noisy))
        else:
            claims.append(exceeds(f"{under} uncorrelated noise beats common.", noisy, common))
    return Findings({"forces": forces, "simulated": points}, claims)


def noise_samples(seed: int, progress: Progress) -> Findings:
    samples, lags, histograms = [], [], []
    claims: list[Claim] = []
    edges = np.linspace(-math.pi, math.pi, _BINS + 1)
    for case in make_cases("phase", {"sigma": 1, "noise": _NOISES, "realizations": 64}, seed):
        progress(len(claims) / 2, "Simulating the phase model")
        noise, ensemble = case["noise"], build_ensemble(case)
        step = ensemble.step
        ensemble.advance(round(case["transient"] / step))
        # The noise that drove the pair is what its steps show beyond the drift.
        phases = np.unwrap(record_phases(ensemble, step, 101)[:, 0], axis=0)
        drift = np.outer(case["detuning"] + COUPLING * np.sin(np.diff(phases)), [0.5, -0.5])
        eta = np.diff(phases, axis=0) / step - (drift[1:] + drift[:-1]) / 2
        columns = {"time": step * np.arange(len(eta)), "eta_1": eta[:, 0], "eta_2": eta[:, 1]}
        samples.append(pd.DataFrame({"noise": noise, **columns}))
        lag = np.diff(record_phases(ensemble, 0.1, 20_000))[..., 0]
        phi = (lag + math.pi) % math.tau - math.pi
        times = 0.1 * np.arange(1000)
        lags.append(pd.DataFrame({"noise": noise, "time": times, "phi": phi[: len(times), 0]}))
        fine = fokker_planck.density(COUPLING, float(noise == UNCORRELATED), points=64 * _BINS)[1]
        exact = fine.reshape(_BINS, -1).mean(axis=1)
        found = np.histogram(phi, edges, density=True)[0]
        middles = (edges[1:] + edges[:-1]) / 2
        histograms.append(
            pd.DataFrame({"noise": noise, "phi": middles, "simulated": found, "exact": exact})
        )
        misplaced = float(np.abs(found - exact).sum() * math.pi / _BINS)
        statement = f"Under {noise} noise, the histogram of φ follows the exact density."
        obtained = f"{misplaced:.2%} of the weight lies in another bin"
        claims.append(Claim(statement, obtained, "under 2%", misplaced < 0.02))
    tables = {"samples": samples, "lag": lags, "histogram": histograms}
    return Findings({name: pd.concat(parts) for name, parts in tables.items()}, claims)
