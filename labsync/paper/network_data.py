"""The supplement's large systems: Janus networks and two layers."""

import numpy as np
import pandas as pd

from labsync.base.conditions import COMMON, NONE, STANDARD_CONDITIONS, UNCORRELATED
from labsync.base.progress import Progress, portion
from labsync.models.ensemble import record_phases
from labsync.paper.claims import CLEAR, Claim, Findings, exceeds, simulate, value
from labsync.theory.cases import make_cases
from labsync.theory.ensembles import build_ensemble

_RATIO_NODES = (5, 10, 20)
_RASTER_INTERVAL, _RASTER_TIMES = 0.25, 320


def janus(seed: int, progress: Progress) -> Findings:
    nodes = [5, 7, 10, 14, 20, 30, 40]
    sizes = simulate("janus", seed, portion(progress, 0, 0.1), nodes=nodes, noise=COMMON, sigma=1)
    points = simulate(
        "janus",
        seed,
        portion(progress, 0.1, 1),
        nodes=_RATIO_NODES,
        noise=[UNCORRELATED, COMMON],
        sigma=[0.1, 0.25, 0.5, 0.75, 1, 1.5, 2],
    )
    wide = points.pivot(index=["nodes", "sigma"], columns="noise")
    ratio = wide["r2"][UNCORRELATED] / wide["r2"][COMMON]
    shares = wide["standard_error"] / wide["r2"]
    relative = np.hypot(shares[UNCORRELATED], shares[COMMON])
    ratios = pd.DataFrame({"ratio": ratio, "standard_error": ratio * relative}).reset_index()
    at_one = ratios[ratios["sigma"] == 1]
    claims = [
        Claim(
            "Under common noise, R² falls as the networks grow.",
            ", ".join(f"{r2:.3f} at N = {n}" for n, r2 in zip(nodes, sizes["r2"], strict=True)),
            "lower at each larger N",
            bool(np.all(np.diff(sizes["r2"]) < 0)),
        ),
        Claim(
            "At intermediate intensity (σ = 1), uncorrelated noise beats common noise.",
            "ratio "
            + ", ".join(
                f"{x:.2f} ± {error:.2f} at N = {n:g}" for n, _, x, error in at_one.to_numpy()
            ),
            f"above 1 by over {CLEAR:g} standard errors at each N",
            bool((at_one["ratio"] - 1 > CLEAR * at_one["standard_error"]).all()),
        ),
    ]
    return Findings({"size": sizes, "simulated": points, "ratio": ratios}, claims)


def two_layers(seed: int, progress: Progress) -> Findings:
    points = simulate("two-layer", seed, progress, noise=STANDARD_CONDITIONS, coupling="0:10:11")
    rasters = []
    for case in make_cases("two-layer", {"noise": [UNCORRELATED, NONE], "realizations": 2}, seed):
        ensemble = build_ensemble(case)
        ensemble.advance(round(case["transient"] / ensemble.step))
        interval = round(_RASTER_INTERVAL / ensemble.step) * ensemble.step
        phases = record_phases(ensemble, interval, _RASTER_TIMES)[:, 0]
        times = case["transient"] + interval * np.arange(1, _RASTER_TIMES + 1)
        names = [f"theta_{k + 1}" for k in range(phases.shape[1])]
        raster = pd.DataFrame(phases.round(3), columns=names)
        raster.insert(0, "time", times)
        raster.insert(0, "noise", case["noise"])
        rasters.append(raster)
    claims = [
        exceeds(
            f"Uncorrelated noise on the pair makes the 500 more coherent than {words} "
            f"(K″ = {coupling}).",
            value(points, noise=UNCORRELATED, coupling=coupling),
            value(points, noise=other, coupling=coupling),
        )
        for coupling, other, words in (
            (5, NONE, "no noise does"),
            (10, NONE, "no noise does"),
            (5, COMMON, "common noise does"),
        )
    ]
    return Findings({"simulated": points, "raster": pd.concat(rasters)}, claims)
