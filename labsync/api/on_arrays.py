"""Phases of currents that are already in memory."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from labsync.analysis.channels import channel_phases
from labsync.analysis.phases import PHASE_METHODS, PhaseMethod
from labsync.analysis.synchrony import group_measures
from labsync.base.arrays import Floats
from labsync.base.errors import InputError

_FEWEST_SAMPLES = 32


@dataclass(frozen=True, eq=False)
class Phases:
    """The time base is coarser than the input's, and lacks the cycles at either end."""

    #: From the first sample.
    time_s: Floats = field(repr=False)
    #: Unwrapped, as (times, channels). NaN where a channel has no phase, or is unsound.
    phases_rad: Floats = field(repr=False)
    frequencies_hz: tuple[float | None, ...]
    #: Of all the channels together. None for a single one, or if one has no phase.
    r2: float | None
    r2_hilbert: float | None
    locking_matrix: Floats = field(repr=False)
    #: Every doubt, in words. Read them before you trust `r2`.
    flags: tuple[str, ...]


def phases(
    currents: ArrayLike,
    rate_hz: float,
    noise: ArrayLike | None = None,
    *,
    phase: PhaseMethod = "even",
) -> Phases:
    """Phases and R² of currents, as (samples, channels), cleaned and judged as in `analyze`.

    `noise` is what was applied: a column for each channel, or one for all. Any units will do.
    """
    if phase not in PHASE_METHODS:
        raise InputError(f"{phase!r} is no kind of phase. Use one of {', '.join(PHASE_METHODS)}.")
    if not (isinstance(rate_hz, int | float | np.number) and 0 < rate_hz < math.inf):
        raise InputError(f"{rate_hz!r} is no sample rate. Give a positive number of hertz.")
    measured = _columns("currents", currents)
    applied = None if noise is None else _columns("noise", noise)
    if applied is not None:
        if applied.shape not in (measured.shape, (len(measured), 1)):
            raise InputError(
                f"The noise has the shape {applied.shape}, and the currents {measured.shape}. "
                "Give a column of noise for each current, or one for all."
            )
        applied = np.broadcast_to(applied, measured.shape)
    found = channel_phases(measured, applied, float(rate_hz), method=phase)
    measures = group_measures(found)
    values = np.full((len(found.time_s), len(found.channels)), np.nan)
    for k, channel in enumerate(found.channels):
        if channel.phase is not None:
            values[:, k] = channel.phase
    if found.used is not None:
        values[~found.used] = np.nan
    numbered = [f"channel {k}" for k in range(measured.shape[1])]
    names = [str(name) for name in getattr(currents, "columns", numbered)]
    return Phases(
        found.time_s,
        values,
        measures.frequencies_hz,
        measures.r2,
        measures.r2_hilbert,
        np.array(measures.locking_matrix, float),
        tuple(flag.sentence(names) for flag in measures.all_flags),
    )


def _columns(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be numbers, in columns of one length.") from None
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not array.shape[1] or len(array) < max(array.shape[1], _FEWEST_SAMPLES):
        raise InputError(
            f"An array of the shape {array.shape} cannot be the {name}. Give a row for each of at "
            f"least {_FEWEST_SAMPLES} samples and a column for each channel; transpose if need be."
        )
    return array
