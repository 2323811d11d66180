"""Who is coupled to whom, from a group's currents.

Each electrode's complex amplitude z is regressed on all the others at once, so that an influence
which passes through a third electrode is not taken for a link:

    dz_i/dt = (a + a′t + b |z_i|²) z_i + Σ_j c_ij z_j + the recorded noise's share

Where an amplitude hardly varies, only the equation of its phase is fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from labsync.analysis.phase_fit import Demodulated, Stretch
from labsync.analysis.statistics import ALPHA
from labsync.base.arrays import Bools, Floats

Table = NDArray[Any]

_BLOCKS = 16
_FEWEST_BLOCK_CYCLES = 3
# A model is never exact, and where data are clean its small errors are significant too. A link
# must reach this share of the strongest, and this share of the angular frequency.
_OF_THE_STRONGEST = 0.25
_OF_THE_FREQUENCY = 5e-4
# An amplitude that varies by less only echoes the phase, and would swallow or mirror links.
_STIFF_AMPLITUDE = 0.04


@dataclass(frozen=True)
class CouplingMap:
    """Row i, column j: how the j-th electrode acts on the i-th."""

    #: |c| in 1/s, and its 95 % interval.
    strength: Floats
    low: Floats
    high: Floats
    #: Where neither holds, the data cannot tell.
    coupled: Bools
    uncoupled: Bools
    #: A link weaker than this counts as none.
    least: float
    cycles: int


def infer_coupling(stretches: Sequence[Stretch]) -> CouplingMap | None:
    """None if there are too few cycles for so many electrodes."""
    count = stretches[0].currents.shape[1]
    z, change, kicks, times = _samples(stretches)
    blocks = min(_BLOCKS, len(z) // _FEWEST_BLOCK_CYCLES)
    if blocks < 6 or len(z) < 4 * (count + 3):
        return None
    # A resistor is symmetric in amperes, so only a size that hints at another gain is evened out.
    usual = np.median(np.abs(z), axis=0)
    usual /= (usual / np.median(usual)).clip(0.5, 2)
    z, change = z / usual, change / usual
    fitted, error = np.zeros((count, count), complex), np.zeros((count, count))
    for k in range(count):
        fits = _links_to(k, z, change[:, k], kicks[:, :, k], times, blocks)
        scatter = np.abs(fits[1:] - fits[1:].mean(axis=0)) ** 2
        fitted[k], error[k] = fits[0], np.sqrt((blocks - 1) * scatter.mean(axis=0))
    others = ~np.eye(count, dtype=bool)
    strength, error = np.abs(fitted) * others, error * others
    # The errors may all lie along one direction in the complex plane, so Student's t is the bound.
    margin = special.stdtrit(blocks - 1, 1 - ALPHA / 2) * error
    is_real = strength > special.stdtrit(blocks - 1, 1 - ALPHA / 2 / others.sum()) * error
    hertz = np.mean([one.frequency_hz for one in stretches])
    strongest = (strength - margin)[is_real].max(initial=0)
    least = float(max(_OF_THE_STRONGEST * strongest, _OF_THE_FREQUENCY * 2 * np.pi * hertz))
    low, high = (strength - margin).clip(0), strength + margin
    coupled = is_real & (strength > least)
    return CouplingMap(strength, low, high, coupled, others & (high < least), least, len(z))


def _links_to(k: int, z: Table, change: Table, kicks: Table, times: Table, blocks: int) -> Table:
    """c from every electrode to the k-th, as (the fit and its jackknife, electrodes)."""
    own, count = z[:, [k]], z.shape[1]
    if (size := np.abs(own)).std() > _STIFF_AMPLITUDE * size.mean():
        design = np.column_stack([z, own * size**2, own * times, kicks])
        return _without_each_block(design, change, blocks)[:, :count]
    relative = np.column_stack([z, kicks]) / own
    relative[:, k] = 1j
    design = np.column_stack([relative.imag, relative.real, times])
    fits = _without_each_block(design, (change / own[:, 0]).imag, blocks)
    return fits[:, :count] + 1j * fits[:, relative.shape[1] :][:, :count]


def _samples(stretches: Sequence[Stretch]) -> list[Table]:
    """Once a cycle: z, dz/dt less the mean turning, the noise's terms, and the terms of time."""
    frame = 2 * np.pi * float(np.mean([one.frequency_hz for one in stretches]))
    parts = []
    for place, stretch in enumerate(stretches):
        found = Demodulated(stretch)
        z, rows = found.z[found.rows], found.rows
        turn = np.exp(1j * frame / stretch.rate_hz)
        change = (found.z[rows + 1] / turn - found.z[rows - 1] * turn) * stretch.rate_hz / 2
        # Noise that pushes along one direction, and noise that turns or swells the oscillation.
        kicks = [found.smooth(stretch.noise, 1.0)[rows], z * found.smooth(stretch.noise, 0.0)[rows]]
        times = np.zeros((len(rows), len(stretches), 2))
        times[:, place] = np.linspace((1, -1), (1, 1), len(rows))
        parts.append((z, change, np.stack(kicks, axis=1), times.reshape(len(rows), -1)[:, 1:]))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def _without_each_block(design: Table, values: Table, blocks: int) -> Table:
    """Least squares on all rows, and then the jackknife's: with each block of them left out."""
    scale = np.sqrt((np.abs(design) ** 2).mean(axis=0)) + 1e-30
    parts = np.array_split(np.column_stack([design / scale, values]), blocks)
    each = np.array([part.conj().T @ part for part in parts])
    sums = each.sum(axis=0) - np.concatenate([0 * each[:1], each])
    ridge = 1e-10 * len(design) * np.eye(len(scale))
    return np.asarray(np.linalg.solve(sums[:, :-1, :-1] + ridge, sums[:, :-1, -1:])[..., 0] / scale)
