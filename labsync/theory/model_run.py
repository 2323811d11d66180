"""Run one model over a list of noise intensities."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labsync.base.errors import Cancelled
from labsync.base.progress import Progress, no_progress
from labsync.base.units import RESISTANCE, format_quantity
from labsync.models import fokker_planck
from labsync.theory.cases import Case, make_cases, plain
from labsync.theory.catalogue import MODELS, REDUCTION
from labsync.theory.model_result import Curve, ModelResult, Plot
from labsync.theory.parallel.task_map import map_tasks
from labsync.theory.points import (
    Point,
    compute_point,
    critical_resistance_ohm,
    lag_sigma,
    nickel_pair,
)

_MOST_DENSITIES = 8


def run_model(
    name: str, *, seed: int = 0, progress: Progress = no_progress, **parameters: object
) -> ModelResult:
    """R² with its standard error at each `sigma`, which is one value or several.

    The parameters are the flags of `labsync model`, as numbers, arrays or text.
    """
    cases = make_cases(name, parameters, seed, listed={"sigma"})
    first = cases[0]
    shared = {key: plain(value) for key, value in first.values.items() if key != "sigma"}
    result = ModelResult(first.model, shared, first.seed, (), ())
    if first.model == REDUCTION:
        from labsync.theory.cycle_reduction import with_reduction

        return with_reduction(result, first)
    points = tuple(compute_points(cases, progress))
    result = replace(result, points=points, plots=(_r2_plot(first, points),))
    if first.model == "fokker-planck":
        return _with_densities(result, cases)
    return _with_resistances(result, first) if first.model == "nickel" else result


def compute_points(
    cases: Sequence[Case], progress: Progress = no_progress, doing: str = "Simulating"
) -> list[Point]:
    """On all cores, in threads: the kernels release the GIL, and a script needs no guard."""
    shares = np.zeros(len(cases))
    ended = threading.Event()

    def compute(index: int) -> Point:
        def note(share: float, _: str) -> None:
            if ended.is_set():
                raise Cancelled
            shares[index] = share

        point = compute_point(cases[index], note)
        shares[index] = 1
        return point

    def report(_: float, text: str) -> None:
        progress(float(shares.mean()), text)

    try:
        return map_tasks(compute, range(len(cases)), threads=True, progress=report, doing=doing)
    finally:
        ended.set()


def _r2_plot(case: Case, points: Sequence[Point]) -> Plot:
    ordered = sorted(points, key=lambda point: point.sigma)
    sigma, r2, error = np.array([(p.sigma, p.r2, p.standard_error) for p in ordered]).T
    curves = []
    if points[0].exact_r2 is not None:
        fine = np.linspace(0, sigma[-1] or 1, 101)
        share = lag_sigma(replace(case, values={**case.values, "sigma": 1.0}))
        exact = fokker_planck.order_parameter(case["coupling"], fine * share, case["detuning"])
        curves.append(Curve("exact", fine, exact))
    in_volts = case.model == "nickel"
    if case.model != "fokker-planck":
        curves.append(Curve("simulated", sigma * (1000 if in_volts else 1), r2, error))
    noise = "no" if case["noise"] == "none" else case["noise"]
    title = f"{MODELS[case.model].title}, {noise} noise"
    return Plot(title, "D (mV)" if in_volts else "σ", "R²", tuple(curves))


def _with_densities(result: ModelResult, cases: Sequence[Case]) -> ModelResult:
    coupling, detuning = cases[0]["coupling"], cases[0]["detuning"]
    curves = tuple(
        Curve(f"σ = {case['sigma']:g}", *fokker_planck.density(coupling, lag_sigma(case), detuning))
        for case in cases[:: math.ceil(len(cases) / _MOST_DENSITIES)]
    )
    sigma, r2 = fokker_planck.peak(coupling, detuning)
    return replace(
        result,
        plots=(*result.plots, Plot("Steady density", "φ (rad)", "ρ(φ)", curves)),
        details={"peak": {"sigma": sigma, "r2": r2}},
        notes=(f"Under uncorrelated noise R² peaks at {r2:.6f}, at σ = {sigma:.4f}.",),
    )


def _with_resistances(result: ModelResult, case: Case) -> ModelResult:
    pair = nickel_pair(case)
    ohms = {
        "resistance_ohm": pair.resistance_ohm,
        "critical_resistance_ohm": critical_resistance_ohm(pair.gammas, pair.potential_v),
    }
    used, critical = (
        format_quantity(x, RESISTANCE, 3) if math.isfinite(x) else "∞ Ω" for x in ohms.values()
    )
    return replace(
        result,
        details={name: x if math.isfinite(x) else None for name, x in ohms.items()},
        notes=(f"The cross resistor is {used}. Without noise the pair locks below {critical}.",),
    )
