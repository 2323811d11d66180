"""The one place where the profile's limits are enforced."""

import numpy as np

from labsync.base.arrays import Floats, Floats32, Ints
from labsync.base.errors import RunError
from labsync.base.units import CURRENT, VOLTAGE, format_quantity
from labsync.rig.profile import Limits


def potential_problem(limits: Limits, potential_v: float) -> str | None:
    if limits.min_potential <= potential_v <= limits.max_potential:
        return None
    value, low, high = (
        format_quantity(volts, VOLTAGE)
        for volts in (potential_v, limits.min_potential, limits.max_potential)
    )
    return f"{value} lies outside the rig's limits. Use {low} to {high}."


def limit_noise(limits: Limits, potential_v: Floats, noise_v: Floats) -> tuple[Floats32, Ints]:
    """The noise as it will be applied and recorded, and the samples clipped on each electrode."""
    lowest, highest = float(potential_v.min()), float(potential_v.max())
    if problem := potential_problem(limits, lowest) or potential_problem(limits, highest):
        raise RunError(f"The potential was refused: {problem}")
    # Rounded towards zero, so that float32 cannot carry a sample past a limit.
    floor, ceiling = (
        np.nextafter(np.float32(room), np.float32(0))
        for room in (limits.min_potential - lowest, limits.max_potential - highest)
    )
    noise = noise_v.astype(np.float32)
    if floor <= noise.min() and noise.max() <= ceiling:
        return noise, np.zeros(noise.shape[1], np.int64)
    if np.isnan(noise).any():
        raise RunError("The noise was refused: it holds values that are not numbers.")
    return noise.clip(floor, ceiling), ((noise < floor) | (noise > ceiling)).sum(axis=0)


def check_currents(limits: Limits, currents_a: Floats) -> None:
    """A reading that is not a number counts as too large."""
    if -limits.max_current <= currents_a.min() and currents_a.max() <= limits.max_current:
        return
    row, column = np.argwhere(~(np.abs(currents_a) <= limits.max_current))[0]
    raise RunError(
        f"Over-current: electrode {column + 1} read "
        f"{format_quantity(currents_a[row, column], CURRENT, 3)}, past the limit of "
        f"{format_quantity(limits.max_current, CURRENT)}. Check it and its wires for a short."
    )
