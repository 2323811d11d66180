"""R² without the luck of the draw: a martingale control variate from the recorded noise.

Each half cycle's noise is weighted by a function of the past alone, so the sum has mean zero. The
weights of one stretch of the trial come from a model that was fitted to the stretches beside it.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from labsync.analysis.channels import Phases
from labsync.analysis.envelope_model import Complex, fit_envelopes, fit_value, worth
from labsync.base.arrays import Floats, Floats32
from labsync.base.blas import one_blas_thread

FEWEST_CYCLES = 100
#: In steps of half a cycle: the window that gives z, and a stretch that shares its weights.
_WINDOW = 3
_STRETCH = 600
#: In steps. A kick nearer to the end than this has less time to act.
_MEMORY = 20
_MOST_DETUNING = 0.2
_FEWEST_VALUES_A_CYCLE = 8
#: In standard errors. White noise passes each such check but once in a million.
_UNLIKELY = 5.0
_HARMLESS_CORRELATION = 0.01
#: Quantiles of a current. What lies beyond them may be a spike, and is cut off.
_LEVELS = np.linspace(0.001, 0.999, 33)
_NO_MODEL = "the oscillation could not be followed"


@dataclass(frozen=True)
class Adjusted:
    r2: float | None
    #: Why there is no value, as a clause.
    reason: str | None = None
    #: What was subtracted, in equal steps through the trial.
    luck: Floats32 | None = field(default=None, compare=False, repr=False)


class _Unfit(Exception):
    """An assumption fails. The text is the reason."""


@dataclass(frozen=True)
class _Steps:
    """A trial in steps of half a cycle, which are the last axis."""

    z: Complex
    #: Demodulated at 0, 1 and 2 times the frequency, and smoothed like the change of z.
    smoothed: Complex
    #: What z will still gain from noise that lies within its window.
    pending: Complex
    #: The noise of the step that follows each window, on which nothing before it depends.
    coming: Complex


@one_blas_thread
def adjusted_r2(phases: Phases, r2: float | None) -> Adjusted:
    """A trial's R² less its luck. Both have the same mean over many trials."""
    if r2 is None:
        return Adjusted(None, "the trial has no R²")
    noises = [channel.noise for channel in phases.channels if channel.noise is not None]
    if len(noises) < len(phases.channels):
        return Adjusted(None, "the applied noise was not recorded")
    noise = np.array(noises, np.float32)
    if not phases.band_passed and not np.ptp(noise, axis=1).any():
        return Adjusted(r2)
    try:
        period = _period(phases)
        currents = np.array([channel.current for channel in phases.channels], np.float32)
        lead = math.ceil(max(channel.noise_lead_s for channel in phases.channels) * phases.rate_hz)
        with np.errstate(all="ignore"):
            luck = _luck(currents, noise, period, lead)
        return Adjusted(r2 - float(luck.sum()), luck=luck)
    except _Unfit as unfit:
        return Adjusted(None, str(unfit))
    except np.linalg.LinAlgError:
        return Adjusted(None, _NO_MODEL)


def _period(phases: Phases) -> float:
    """In values, if the trial is of the kind that the method needs."""
    channels = phases.channels
    if len(channels) != 2:
        raise _Unfit("it is known for pairs only")
    if phases.band_passed or any(channel.noise_not_found for channel in channels):
        raise _Unfit("the recorded noise could not be matched with the currents")
    if any(channel.flag for channel in channels) or not (phases.used is None or phases.used.all()):
        raise _Unfit("an electrode is not sound throughout the trial")
    first, second = (channel.frequency_hz or 0.0 for channel in channels)
    if not abs(first - second) < _MOST_DETUNING * min(first, second):
        raise _Unfit(f"the frequencies differ by more than {100 * _MOST_DETUNING:g} %")
    period = 2 * phases.rate_hz / (first + second)
    if period < _FEWEST_VALUES_A_CYCLE:
        raise _Unfit(f"a cycle has fewer than {_FEWEST_VALUES_A_CYCLE} samples")
    if len(channels[0].current) < FEWEST_CYCLES * period:
        raise _Unfit(f"the trial has fewer than {FEWEST_CYCLES} cycles")
    if max(channel.noise_lead_s for channel in channels) * phases.rate_hz > period:
        raise _Unfit("the noise was recorded more than a cycle late")
    return period


def _luck(currents: Floats32, noise: Floats32, period: float, lead: int) -> Floats32:
    """The part of R² that each step's draw of the noise caused, from (2, values) arrays.

    `period` is in values. A current may depend on noise up to `lead` values after it.
    """
    hop = round(period / 2)
    noise = noise - noise.mean(axis=1, keepdims=True, dtype=np.float64).astype(np.float32)
    spread = np.sqrt(np.einsum("ij,ij->i", noise, noise) / noise.shape[1])
    noise /= np.where(spread > 0, spread, 1)[:, None]
    currents = np.array([_symmetric(current) for current in currents], np.float32)
    currents /= np.abs(currents).max()
    gap = lead + _colour_reach(noise, hop)
    steps = _in_steps(currents - currents.mean(axis=1, keepdims=True), noise, period, gap)
    _check_unforeseen(steps)
    correlation = float(noise[0] @ noise[1]) / noise.shape[1]
    count = steps.coming.shape[-1]
    edges = np.linspace(0, count, max(2, round(count / _STRETCH)) + 1).astype(int)
    gains = []
    for start, stop in pairwise(edges):
        # The margins keep this stretch's own noise out of the fit.
        before = np.arange(max(start - _STRETCH, 0), max(start - _WINDOW, 0))
        after = np.arange(stop + 3 * _WINDOW, min(stop + _STRETCH, count))
        gains.append(_gains(steps, np.r_[before, after], slice(start, stop), correlation))
    gain = np.concatenate(gains) * -np.expm1(-np.arange(count, 0, -1) / _MEMORY)
    if not np.isfinite(gain).all():
        raise _Unfit(_NO_MODEL)
    if abs(gain.sum()) > _UNLIKELY * np.linalg.norm(gain):
        raise _Unfit("the recorded noise does not act as a fresh random draw would")
    return np.asarray(gain * (hop / noise.shape[1]), np.float32)


def _symmetric(current: Floats32) -> Floats:
    """Rescaled so that its crests and troughs are alike, as the model takes them to be."""
    ranked = np.sort(current[::3])
    levels = ranked[(_LEVELS * len(ranked)).astype(int)]
    return np.asarray(np.interp(current, levels, levels - levels[::-1]))


def _gains(steps: _Steps, fitted: np.ndarray, judged: slice, correlation: float) -> Floats32:
    before, after = steps.z[:, fitted], steps.z[:, fitted + 1]
    scale = 1 / np.abs(before).mean(axis=1, keepdims=True)
    middle = (before + after) * (scale / 2)
    model = fit_envelopes(middle, (after - before) * scale, steps.smoothed[..., fitted])
    value = fit_value(model, middle, correlation)
    # The window's middle lies in the past: bring z up to the coming step.
    z = steps.z[:, judged] * scale + model.response[:, :1] * steps.pending[:, judged]
    z /= np.maximum(np.abs(z) / np.abs(middle).max(axis=1, keepdims=True), 1)
    delay = (_WINDOW + 1) / 2
    z += delay * model.flow(z + delay / 2 * model.flow(z))
    coming = steps.coming[..., judged].copy()
    # Clipped noise has a mean. This stretch's own would depend on its future.
    coming[0] -= steps.coming[0][:, fitted].mean(axis=1, keepdims=True)
    return worth(value, z, model.kick(z, coming))


def _in_steps(currents: Floats32, noise: Floats32, period: float, gap: int) -> _Steps:
    hop = round(period / 2)
    time = np.arange((_WINDOW + 1) * hop)
    waves = np.exp(-2j * np.pi / period * np.arange(3)[:, None] * time)
    # A whole cycle's mean is blind to the level and the harmonics.
    window = np.r_[np.convolve(np.ones(2 * hop), np.ones((_WINDOW - 2) * hop + 1)), np.zeros(hop)]
    window /= window.sum()
    unit = hop**-0.5
    smoothing = np.convolve(window, np.full(hop, unit))[: len(time)]
    unseen = np.where(time < _WINDOW * hop, np.cumsum(window) * unit, 0)
    count = (noise.shape[1] - gap) // hop - _WINDOW - 1
    turned = np.exp(-2j * np.pi / period * hop * np.arange(count + 1)).astype(np.complex64)
    turns = np.stack([np.ones_like(turned), turned, turned**2])[:, None, :-1]
    z = _windowed(currents, waves[1:2] * window, hop, count + 1)[0] * turned
    past = _windowed(noise, np.vstack([waves * smoothing, waves[1] * unseen]), hop, count)
    first = _WINDOW * hop + gap
    ahead = waves[:, :hop] * np.exp(-2j * np.pi / period * first * np.arange(3))[:, None] * unit
    coming = _windowed(noise[:, first:], ahead, hop, count) * turns
    return _Steps(z, past[:3] * turns, past[3] * turned[:-1], coming)


def _windowed(values: Floats32, kernels: np.ndarray, hop: int, count: int) -> Complex:
    """Each kernel's product with `count` windows that start a hop apart."""
    length = kernels.shape[1] // hop
    blocks = values[:, : (count + length - 1) * hop].reshape(2, -1, hop)
    parts = np.ascontiguousarray(kernels.T, np.complex64).view(np.float32).reshape(length, hop, -1)
    summed = sum(blocks[:, k : k + count] @ part for k, part in enumerate(parts))
    return np.ascontiguousarray(np.asarray(summed).view(np.complex64).transpose(2, 0, 1))


def _colour_reach(noise: Floats32, hop: int) -> int:
    """After how many values the noise has forgotten itself. At least 1, to be safe."""
    count = noise.shape[1]
    limit = max(_UNLIKELY / count**0.5, _HARMLESS_CORRELATION) * count
    lags = sorted({2, 3, 4, hop // 4 + 2, hop // 2 + 2, hop + 2, 2 * hop})
    felt = [
        lag
        for lag in lags
        if max(abs(late[lag:] @ early[:-lag]) for late in noise for early in noise) > limit
    ]
    if felt and felt[-1] > hop // 2:
        raise _Unfit("the noise is coloured, so its past foretells it")
    # Twice as far, a correlation that is barely seen has become harmless.
    return 2 * min(lag for lag in lags if lag > felt[-1]) if felt else 1


def _check_unforeseen(steps: _Steps) -> None:
    first, second = steps.z[:, :-1] / np.abs(steps.z).mean(axis=1, keepdims=True)
    products = steps.coming[1][:, None] * np.conj([first, second, first - second])
    if (np.abs(products.sum(axis=-1)) > 0.8 * _UNLIKELY * np.linalg.norm(products, axis=-1)).any():
        raise _Unfit("the recorded noise follows the currents, as feedback or an ohmic drop would")
