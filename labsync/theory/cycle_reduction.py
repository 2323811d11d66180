"""The phase reduction of the built-in cycles, as a model's result."""

from dataclasses import replace

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.models.nickel_reduction import nickel_response
from labsync.models.reduction import reduce_cycle
from labsync.models.stuart_landau import velocity
from labsync.theory.cases import Case
from labsync.theory.model_result import Curve, ModelResult, Plot

#: For each plot: its title, its axis, and its curves as (key in the details, label, values).
_Panels = list[tuple[str, str, list[tuple[str, str, Floats]]]]


def with_reduction(result: ModelResult, case: Case) -> ModelResult:
    reduce = _nickel if case["cycle"] == "nickel" else _stuart_landau
    period, multiplier, phases, panels = reduce(case)
    unit = " s" if case["cycle"] == "nickel" else ""
    plots = tuple(
        Plot(title, "phase (rad)", axis, tuple(Curve(label, phases, y) for _, label, y in curves))
        for title, axis, curves in panels
    )
    details = {"period": period, "floquet_multiplier": multiplier, "phases": phases.tolist()}
    details |= {key: y.tolist() for *_, curves in panels for key, _, y in curves}
    notes = [f"The period is {period:.5g}{unit}, and the Floquet multiplier {multiplier:.3g}."]
    if multiplier > 0.5:
        notes.append("The amplitude recovers slowly, so this holds for weak noise and coupling.")
    return replace(result, plots=plots, details=details, notes=tuple(notes))


def _nickel(case: Case) -> tuple[float, float, Floats, _Panels]:
    found = nickel_response(case["gamma"], case["potential"])
    z_e, z_coverage = found.response.T
    g, coupling = found.sensitivity_rad_per_v_s, found.coupling_rad_ohm_per_s
    panels: _Panels = [
        ("Response", "Z (rad)", [("z_e", "to e", z_e), ("z_coverage", "to coverage", z_coverage)]),
        ("Sensitivity to potential", "g (rad/(V·s))", [("g", "g", g)]),
        ("Coupling by a resistor", "Γ (rad·Ω/s)", [("coupling_function", "Γ", coupling)]),
    ]
    return 1 / found.frequency_hz, found.floquet_multiplier, found.phases, panels


def _stuart_landau(case: Case) -> tuple[float, float, Floats, _Panels]:
    def field(z: Floats) -> tuple[float, float]:
        return velocity(z[0], z[1], case["alpha"], case["shear"])

    def interaction(own: Floats, other: Floats) -> Floats:
        pull = (other[1] * own[0] - other[0] * own[1]) / 2
        return np.array([-own[1] * pull, own[0] * pull])

    frequency = abs(case["alpha"] + case["shear"])
    if frequency < 0.01:
        raise InputError(
            "alpha: with α + γ this near 0 the oscillator stands still. Change either."
        )
    found = reduce_cycle(field, (1.0, 0.0), settle=30 / frequency)
    forces = (lambda z: (0.0, 1.0), lambda z: (-z[1], z[0]), field)
    g = [(f"g_{k}", f"force {k}", found.sensitivity(force)) for k, force in enumerate(forces, 1)]
    z_x, z_y = found.response.T
    panels: _Panels = [
        ("Response", "Z (rad)", [("z_x", "to Re z", z_x), ("z_y", "to Im z", z_y)]),
        ("Sensitivity", "g", g),
        ("Coupling at K = 1", "Γ", [("coupling_function", "Γ", found.coupling(interaction))]),
    ]
    return found.period, found.floquet_multiplier, found.phases, panels
