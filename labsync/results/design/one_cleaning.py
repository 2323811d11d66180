"""All trials of one comparison are cleaned in one way, since each way has its own bias."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labsync.base.arrays import Signal
from labsync.base.conditions import NONE
from labsync.results.comparisons import baseline_lenders
from labsync.results.findings import Doubt, Measured, Remeasure
from labsync.results.setting import Setting
from labsync.results.trial import ReadSamples, Trial

_UNLIKE = Doubt("the trial had to be band-passed, unlike those that it is compared with", True)


@dataclass(frozen=True)
class _OtherNoise:
    """Reads the same currents, with no noise recorded or with none applied."""

    read: ReadSamples
    silent: bool

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal | None]:
        currents, _ = self.read(start, stop)
        return currents, np.zeros_like(currents) if self.silent else None


def with_silence_filled_in(trials: Sequence[Trial]) -> list[Trial]:
    """A no-noise trial needs no noise column. It is filtered only if its rivals have to be."""
    quiet = {one.read for one in trials if one.condition == NONE and one.electrodes is None}
    lacking = {read for read in quiet if read(0, 1)[1] is None}
    driven = (one for one in trials if one.condition not in (NONE, None))
    if not lacking or ((rival := next(driven, None)) and rival.read(0, 1)[1] is None):
        return list(trials)
    return [
        replace(one, read=_OtherNoise(one.read, silent=True))
        if one.condition == NONE and one.read in lacking
        else one
        for one in trials
    ]


def with_one_cleaning(measured: Sequence[Measured], measure: Remeasure) -> list[Measured]:
    """Where a subtraction failed in a few pairs, those are left out. Else all are band-passed."""
    found = list(measured)
    again: dict[int, Trial] = {}
    for places in _compared(measured):
        fit = [
            k for k in places if not any(flag.leaves_out for flag in found[k].measures.all_flags)
        ]
        filtered = [k for k in fit if found[k].measures.band_passed]
        if len(filtered) in (0, len(fit)):
            continue
        unrecorded = any(found[k].measures.noise_amplitude is None for k in filtered)
        touched, pairs = ({found[k].trial.identity for k in some} for some in (filtered, fit))
        if unrecorded or 2 * len(touched) >= len(pairs):
            again |= _alike({k: found[k] for k in places}, filtered)
        else:
            for k in filtered:
                found[k] = replace(found[k], design_doubts=(*found[k].design_doubts, _UNLIKE))
    order = sorted(again)
    for k, filtered_one in zip(order, measure([again[k] for k in order]), strict=True):
        found[k] = _with_evidence_of(filtered_one, found[k])
    return found


def _alike(rivals: dict[int, Measured], filtered: Sequence[int]) -> dict[int, Trial]:
    """Those to be measured again. The noise is still subtracted first, if it can be in all."""

    def is_subtracted(one: Measured) -> bool:
        return one.condition == NONE or all(each.gain for each in one.measures.qualities)

    if all(is_subtracted(rivals[k]) for k in filtered):
        plain = {k: one for k, one in rivals.items() if not one.measures.band_passed}
        return {k: replace(one.trial, band_pass=True) for k, one in plain.items()}
    return {
        k: replace(one.trial, read=_OtherNoise(one.trial.read, silent=False))
        for k, one in rivals.items()
        if not one.measures.band_passed or any(each.gain for each in one.measures.qualities)
    }


def _compared(measured: Sequence[Measured]) -> list[list[int]]:
    """The places of trials that meet in tests. Shared no-noise trials join their settings."""
    conditions: dict[Setting, set[str]] = defaultdict(set)
    places: dict[Setting, list[int]] = defaultdict(list)
    for k, one in enumerate(measured):
        if one.condition is not None and not (one.copy_of or one.trial.excluded):
            conditions[one.trial.setting].add(one.condition)
            places[one.trial.setting].append(k)
    for setting, loose in baseline_lenders(conditions).items():
        places[loose] += places.pop(setting)
    return list(places.values())


def _with_evidence_of(filtered: Measured, first: Measured) -> Measured:
    """What the recorded noise showed still holds, though it is no longer used."""
    before, after = first.measures, filtered.measures
    qualities = tuple(
        replace(new, noise_amplitude=old.noise_amplitude)
        for new, old in zip(after.qualities, before.qualities, strict=True)
    )
    seen = {(flag.kind, flag.channel) for flag in after.all_flags}
    kept = (
        flag
        for flag in before.all_flags
        if (flag.leaves_out or before.band_passed) and (flag.kind, flag.channel) not in seen
    )
    measures = replace(
        after,
        qualities=qualities,
        noise_correlation=before.noise_correlation,
        all_flags=(*after.all_flags, *kept),
    )
    return replace(filtered, measures=measures, design_doubts=first.design_doubts)
