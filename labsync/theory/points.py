"""R² of one case. The simulations are imported when asked for, since numba is slow to load."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.errors import InputError, RunError
from labsync.base.progress import Progress, no_progress
from labsync.models import fokker_planck
from labsync.theory.cases import Case

if TYPE_CHECKING:
    from labsync.models.nickel_pairs import NickelPair

#: Some hours on one core.
_MOST_OSCILLATOR_STEPS = 2e12


@dataclass(frozen=True)
class Point:
    sigma: float
    r2: float
    #: Over independent realizations; 0 for an exact value.
    standard_error: float
    #: The Fokker–Planck value, where the case is a phase pair with g = 1.
    exact_r2: float | None = None


def compute_point(case: Case, progress: Progress = no_progress) -> Point:
    exact = exact_r2(case)
    if case.model == "fokker-planck" and exact is not None:
        return Point(case["sigma"], exact, 0.0, exact)
    if case.model == "nickel":
        from labsync.models.nickel_pairs import measure_pairs

        _refuse_long(2 * case["realizations"] * max(case["rate"], 200), case)
        timing = case["realizations"], case["transient"], case["duration"]
        found = measure_pairs(nickel_pair(case), case.noise_rng(), *timing, progress)
    else:
        from labsync.models.ensemble import measure
        from labsync.theory.ensembles import build_ensemble

        ensemble = build_ensemble(case)
        _refuse_long(ensemble.oscillators / ensemble.step, case)
        found = measure(ensemble, case["transient"], case["duration"], progress)
    if not math.isfinite(found.r2):
        raise RunError(f"The simulation at σ = {case['sigma']:g} blew up. Use a shorter step.")
    return Point(case["sigma"], found.r2, found.standard_error, exact)


def _refuse_long(steps_per_time: float, case: Case) -> None:
    steps = steps_per_time * (case["transient"] + case["duration"])
    if steps > _MOST_OSCILLATOR_STEPS:
        raise InputError(
            f"At σ = {case['sigma']:g} that takes {steps:.1e} oscillator steps; the limit is "
            f"{_MOST_OSCILLATOR_STEPS:.0e}. Shorten the duration, or use fewer realizations."
        )


def lag_sigma(case: Case) -> float:
    """The intensity of the uncorrelated noise that moves a g = 1 pair's lag as much."""
    return case.noise.sigma * math.sqrt(1 - case.noise.correlation)


def exact_r2(case: Case) -> float | None:
    solvable = case.model == "fokker-planck" or (
        case.model == "phase"
        and case["oscillators"] in (None, 2)
        and isinstance(case["network"], str)
        and (case["frequencies"], case["sensitivity"]) == ("even", "constant")
    )
    if not solvable:
        return None
    return float(fokker_planck.order_parameter(case["coupling"], lag_sigma(case), case["detuning"]))


def nickel_pair(case: Case) -> "NickelPair":
    from labsync.models.nickel_pairs import NickelPair

    gammas, potential_v = (case["gamma"], case["second_gamma"]), case["potential"]
    critical_ohm = critical_resistance_ohm(gammas, potential_v)
    resistance_ohm = case["resistance"]
    if resistance_ohm is None:
        if math.isinf(critical_ohm) and case["coupling"]:
            raise InputError(
                "The two electrodes are so alike that any coupling locks them. "
                "Give the resistance instead, or a second gamma further from the first."
            )
        resistance_ohm = critical_ohm / case["coupling"] if case["coupling"] else math.inf
    noise = case.noise
    return NickelPair(
        gammas, resistance_ohm, potential_v, case["rate"], noise.sigma, noise.correlation
    )


@functools.lru_cache(maxsize=256)
def critical_resistance_ohm(gammas: tuple[float, float], potential_v: float) -> float:
    from labsync.models.nickel_locking import critical_resistances_ohm

    (ohms,) = critical_resistances_ohm(np.array(gammas[:1]), np.array(gammas[1:]), potential_v)
    if math.isnan(ohms):
        raise InputError(
            f"At {potential_v:g} V the electrodes with Γ = {gammas[0]:g} and {gammas[1]:g} do not "
            "both oscillate. With Γ = 0.01 they do from 1.09 V to 1.45 V."
        )
    return float(ohms)
