"""Trials that are not independent: the same samples under two names, or one noise for two pairs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from labsync.analysis.landmarks import matches, same_fine_structure, same_samples
from labsync.base.arrays import Signal
from labsync.base.conditions import NONE
from labsync.results.findings import Doubt, Measured
from labsync.results.trial import Trial

_COMPARED_SAMPLES, _FEWEST_SAMPLES = 2**13, 64
#: A trial with this share of its samples in an earlier one does not count.
_MOSTLY = 0.5
_SHARED_NOISE = Doubt(
    "the trial shares its noise record with another pair, so the pairs are not independent and "
    "p comes out too small"
)
_SHARED_CURRENT = Doubt(
    "the trial shares an electrode's samples with another pair, so the pairs are not independent"
)


def may_repeat(trials: Sequence[Trial]) -> bool:
    """Within one run, each trial has samples and noise of its own."""
    runs = {trial.path if trial.electrodes else None for trial in trials}
    return len(trials) > 1 and (len(runs) > 1 or None in runs)


def with_repeats_found(measured: Sequence[Measured]) -> list[Measured]:
    """A copy is marked as one. What shares only something, or has other labels, is doubted."""
    found = [replace(one, landmarks=()) for one in measured]
    owners = [k for k, one in enumerate(measured) for _ in one.landmarks]
    candidates = matches([marks for one in measured for marks in one.landmarks])
    for later, earlier, shift in sorted({(owners[b], owners[a], s) for a, b, s in candidates}):
        first, second = found[earlier], found[later]
        if earlier != later and not (first.copy_of or second.copy_of):
            found[earlier], found[later] = _judged(first, second, shift)
    return found


def _judged(first: Measured, second: Measured, shift: int) -> tuple[Measured, Measured]:
    a, b = first.trial, second.trial
    start, stop = max(-shift, 0), min(b.samples, a.samples - shift)
    if stop - start < _FEWEST_SAMPLES or (a.condition is None) != (b.condition is None):
        return first, second
    count = min(stop - start, _COMPARED_SAMPLES)
    (currents_a, noise_a), (currents_b, noise_b) = (
        _read(trial, origin, count) for trial, origin in ((a, start + shift), (b, start))
    )
    shared = _count(same_samples, currents_a, currents_b)
    if shared == len(a.channels) == len(b.channels):
        return _with_same_samples(first, second, (stop - start) / b.samples)
    if a.identity == b.identity or a.setting != b.setting or a.condition is None:
        return first, second
    if shared:
        return _doubted(first, _SHARED_CURRENT), _doubted(second, _SHARED_CURRENT)
    # A current shows its noise, even where that was not recorded.
    carriers = (
        (currents_a, currents_b) if noise_a is None or noise_b is None else (noise_a, noise_b)
    )
    if NONE not in (a.condition, b.condition) and _count(same_fine_structure, *carriers):
        return _doubted(first, _SHARED_NOISE), _doubted(second, _SHARED_NOISE)
    return first, second


def _with_same_samples(
    first: Measured, second: Measured, share: float
) -> tuple[Measured, Measured]:
    a, b = first.trial, second.trial
    if a.condition == b.condition == NONE and a.setting != b.setting:
        return first, second  # One baseline may serve several amplitudes.
    if share < _MOSTLY:
        partly = "some of the same samples"
        return _doubted(first, _overlap(partly, b)), _doubted(second, _overlap(partly, a))
    if (a.condition, a.setting) == (b.condition, b.setting):
        return first, replace(second, copy_of=_overlap("the same samples", a).text)
    # Where the recorded noise has already spoken against one label, the other stands.
    if any(doubt.leaves_out for one in (first, second) for doubt in one.design_doubts):
        return first, second
    return (
        _doubted(first, _overlap("the same samples", b)),
        _doubted(second, replace(_overlap("the same samples", a), leaves_out=True)),
    )


def _overlap(what: str, other: Trial) -> Doubt:
    labels = ", ".join(filter(None, [other.setting.text, other.condition, f"in {other.source}"]))
    return Doubt(f"the trial has {what} as {other.label} ({labels})")


def _doubted(one: Measured, doubt: Doubt) -> Measured:
    return replace(one, design_doubts=tuple(dict.fromkeys((*one.design_doubts, doubt))))


def _read(trial: Trial, start: int, count: int) -> tuple[Signal, Signal | None]:
    currents, noise = trial.read(start, start + count)
    own = list(trial.columns)
    return np.nan_to_num(currents[:, own]), None if noise is None else np.nan_to_num(noise[:, own])


def _count(alike: Callable[[Signal, Signal], bool], first: Signal, second: Signal) -> int:
    """How many channels of the second are among those of the first."""
    return sum(any(alike(a, b) for a in first.T) for b in second.T)
