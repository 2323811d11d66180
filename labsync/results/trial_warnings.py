"""Warnings about trials: which are left out or doubted, and what their coupling and noise show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from labsync.base.conditions import NONE
from labsync.base.phrases import amplitude_text, counted, listed
from labsync.results.findings import TrialResult
from labsync.results.setting import ordered_settings

_MOST_DOUBTS = 6
# At 0.8 of the critical coupling, `locking` is 0.5, and a nickel pair slips every 60 cycles.
_LOCKED = 0.97
_CYCLES_TO_TELL_LOCKED = 140
# The Hilbert phase of a large oscillation wobbles, so a locked pair may show less, but never slips.
_LOCKED_WITHOUT_SLIPS = 0.75
_CYCLES_TO_MISS_SLIPS = 500
_FAR_APART = 0.15
_SLIPS_TO_TELL_APART = 3

BAND_PASS_WARNING = (
    "The applied noise was not recorded or could not be subtracted, so a band-pass around the "
    "oscillation stood in, for all trials that are compared. Noise inside the band remains: it "
    "raises R² under common noise and lowers it under uncorrelated noise. In simulations "
    "that favours common noise by 0.01 to 0.02 at 50 mV and 0.03 to 0.05 at 100 mV, and by more if "
    "the noise is slow."
)


def trial_warnings(rows: Sequence[TrialResult]) -> Iterator[str]:
    if copies := [row for row in rows if row.copy_of]:
        yield (
            f"The same samples count once, so {counted(len(copies), 'trial')} "
            f"{'is' if len(copies) == 1 else 'are'} left out. The first is {copies[0].label} of "
            f"{copies[0].trial.source}: {copies[0].copy_of}."
        )
    own = [row for row in rows if not row.copy_of]
    for warnings in (_left_out, _doubted, coupling_warnings, _noise_warnings):
        yield from warnings(own)


def _left_out(rows: Sequence[TrialResult]) -> Iterator[str]:
    several = len({row.trial.path or row.trial.source for row in rows}) > 1
    cases: dict[tuple[str, str], list[TrialResult]] = defaultdict(list)
    for row in rows:
        if row.left_out:
            cases[row.label, f" of {row.trial.source}" if several else ""].append(row)
    for (label, source), out in cases.items():
        if out[0].trial.excluded:
            yield f"{label}{source} was left out of the tests by the user: {out[0].left_out}"
            continue
        settings = [one.text for one in ordered_settings(row.trial.setting for row in out)]
        where = f" at {listed(filter(None, settings))}" if any(settings) else ""
        verdict = "is left out of the tests" if out[0].condition else "cannot be trusted"
        yield f"{label}{source} {verdict}{where}: {out[0].left_out}."


def _doubted(rows: Sequence[TrialResult]) -> Iterator[str]:
    cases: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        for text in () if row.left_out else _merged_doubts(row):
            cases[text][row.label] = None
    for text, labels in list(cases.items())[:_MOST_DOUBTS]:
        yield f"A doubt about {listed(labels)}: {text}."
    if len(cases) > _MOST_DOUBTS:
        yield f"The trials' flags hold {counted(len(cases) - _MOST_DOUBTS, 'more doubt')}."


def _merged_doubts(row: TrialResult) -> Iterator[str]:
    """A doubt that several electrodes share is said once."""
    flags, names = row.measures.all_flags, row.trial.channels
    for flag in flags:
        alike = [one for one in flags if one.text == flag.text and one.channel is not None]
        each = listed(names[one.channel or 0] for one in alike)
        yield f"each of {each} {flag.text}" if len(alike) > 1 else flag.sentence(names)
    yield from (doubt.text for doubt in row.doubts[len(flags) :])


def coupling_warnings(rows: Sequence[TrialResult]) -> Iterator[str]:
    """The experiment needs pairs just short of locking, which shows in their no-noise trials."""
    locked: dict[str, None] = {}
    apart: dict[str, None] = {}
    for row in rows:
        synchrony, trial = row.measures.synchrony, row.trial
        known_uncoupled = trial.electrodes is not None and trial.cross_ohm is None
        if row.condition != NONE or row.left_out or not synchrony or known_uncoupled:
            continue
        # A scan is meant to cross the onset, and a group has no single one.
        if trial.setting.scan_text or len(trial.channels) > 2:
            continue
        cycles = row.measures.duration_s * np.mean([f or 0 for f in row.measures.frequencies_hz])
        is_still = synchrony.locking > _LOCKED and cycles > _CYCLES_TO_TELL_LOCKED
        never_slips = not synchrony.slips and cycles > _CYCLES_TO_MISS_SLIPS
        if is_still or (never_slips and synchrony.locking > _LOCKED_WITHOUT_SLIPS):
            locked[row.label] = None
        if synchrony.locking < _FAR_APART and synchrony.slips >= _SLIPS_TO_TELL_APART:
            apart[row.label] = None
    if locked:
        yield (
            f"Locked throughout a trial without noise: {listed(locked)}. The experiment needs "
            "pairs just short of locking; a larger cross resistor loosens them."
        )
    if apart:
        yield (
            f"Far from locking without noise: {listed(apart)}. The frequencies have drifted "
            "apart, or the cross resistor is too large or not connected."
        )


def _noise_warnings(rows: Sequence[TrialResult]) -> Iterator[str]:
    if any(row.measures.band_passed and row.r2 is not None and not row.left_out for row in rows):
        yield BAND_PASS_WARNING
    if clipped := [row for row in rows if row.trial.clipped_noise_samples]:
        count = sum(row.trial.clipped_noise_samples for row in clipped)
        amplitudes = sorted({row.amplitude_v or 0.0 for row in clipped})
        yield (
            f"{count:,} noise samples were clipped at the rig's limits, in {len(clipped)} of "
            f"{len(rows)} trials (at {listed(map(amplitude_text, amplitudes))})."
        )
