"""From trials to results: measure each, decide which count, and say what is amiss."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from labsync.analysis.channels import Phases, PhaseStream, piece_bounds
from labsync.analysis.synchrony import PairMeasures, pair_measures
from labsync.base.conditions import NONE
from labsync.base.phrases import amplitude_text, listed
from labsync.base.progress import Progress, no_progress, portion
from labsync.results.comparisons import analyse_values, group_amplitude
from labsync.results.findings import About, Results, TrialResult, Value
from labsync.results.trial import Trial

# At 0.8 of the critical coupling, `locking` is 0.5, and a nickel pair slips every 60 cycles.
_LOCKED = 0.97
_CYCLES_TO_TELL_LOCKED = 140
# The Hilbert phase of a large oscillation wobbles, so a locked pair may show less, but never slips.
_LOCKED_WITHOUT_SLIPS = 0.75
_CYCLES_TO_MISS_SLIPS = 500
_FAR_APART = 0.15
_SLIPS_TO_TELL_APART = 3

BAND_PASS_WARNING = (
    "The applied noise was not recorded, so a band-pass around the oscillation stood in for its "
    "removal. Noise inside the band remains: it raises R² under common noise and lowers it under "
    "uncorrelated noise. On the simulated cell that favours common noise by about 0.01 at 50 mV "
    "and 0.03 to 0.05 at 100 mV, and by more if the noise is slow."
)


def analyse_trials(
    trials: Sequence[Trial],
    about: About,
    *,
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Measure the trials and test them. Memory grows with neither their number nor their size."""
    measures: list[PairMeasures] = []
    total, done = sum(trial.samples for trial in trials) or 1, 0
    for _, group in groupby(trials, lambda trial: (trial.read, trial.samples)):
        together = list(group)
        start, done = done, done + together[0].samples * len(together)
        phases = trial_phases(together, protophase, portion(progress, start / total, done / total))
        measures += map(pair_measures, phases)
    progress(1.0, "Testing")
    return summarise(trials, measures, about, protophase)


def trial_phases(
    together: Sequence[Trial], protophase: bool, progress: Progress = no_progress
) -> Iterator[Phases]:
    """The phases of trials that share their samples, which are read once, in pieces."""
    first = together[0]
    streams = [PhaseStream(first.rate_hz) for _ in together]
    for start, stop in piece_bounds(first.samples):
        progress(start / max(first.samples, 1), f"Analysing {first.source}")
        currents, noise = first.read(start, stop)
        for trial, stream in zip(together, streams, strict=True):
            stream.add(currents, noise, trial.columns)
        del currents, noise
    return (stream.finish(protophase=protophase) for stream in streams)


def summarise(
    trials: Sequence[Trial], measures: Sequence[PairMeasures], about: About, protophase: bool
) -> Results:
    """The results of trials that are already measured."""
    names = _name_pairs(trials)
    unfit: dict[Hashable, str] = {}
    for trial, measured in zip(trials, measures, strict=True):
        if flags := flag_texts(trial, measured):
            unfit.setdefault(_unit(trial), " and ".join(flags))
    rows = tuple(
        TrialResult(
            trial, measured, *names[trial.identity], trial.excluded or unfit.get(_unit(trial))
        )
        for trial, measured in zip(trials, measures, strict=True)
    )
    values = [
        Value(row.pair, row.condition, None if row.left_out else row.r2, row.amplitude_v, row.label)
        for row in rows
        if row.condition is not None
    ]
    results = analyse_values(values, about)
    warnings = (*_left_out(rows), *coupling_warnings(rows), *_noise_warnings(rows))
    return replace(
        results,
        trials=rows,
        labels=dict(names.values()),
        warnings=results.warnings + warnings,
        protophase=protophase,
    )


def flag_texts(trial: Trial, measures: PairMeasures) -> list[str]:
    flags = zip(trial.channels, measures.flags, strict=True)
    return [f"{channel} {flag.text}" for channel, flag in flags if flag]


def _unit(trial: Trial) -> Hashable:
    """What one flag takes out: a pair's trials at one amplitude, in one source."""
    return trial.path or trial.source, trial.identity, group_amplitude(trial.amplitude_v)


def _name_pairs(trials: Sequence[Trial]) -> dict[Hashable, tuple[int, str]]:
    """Each pair keeps its own number and label, unless another pair has them too."""
    firsts: dict[Hashable, Trial] = {}
    for trial in trials:
        firsts.setdefault(trial.identity, trial)
    spare = max((trial.number or 0 for trial in trials), default=0)
    uses = Counter(trial.label for trial in firsts.values())
    names, taken = {}, set()
    for identity, trial in firsts.items():
        number = trial.number
        if number is None or number in taken:
            number = spare = spare + 1
        taken.add(number)
        shared = uses[trial.label] > 1
        names[identity] = number, f"{trial.label} (pair {number})" if shared else trial.label
    return names


def _left_out(rows: Sequence[TrialResult]) -> Iterator[str]:
    several = len({row.trial.source for row in rows}) > 1
    cases: dict[tuple[str, str], list[TrialResult]] = defaultdict(list)
    for row in rows:
        if row.left_out:
            cases[row.label, f" of {row.trial.source}" if several else ""].append(row)
    for (label, source), out in cases.items():
        if out[0].trial.excluded:
            yield f"{label}{source} was left out of the tests by the user: {out[0].left_out}"
            continue
        amplitudes = sorted({row.amplitude_v for row in out if row.amplitude_v is not None})
        where = f" at {listed(map(amplitude_text, amplitudes))}" if amplitudes else ""
        verdict = "is left out of the tests" if out[0].condition else "cannot be trusted"
        yield f"{label}{source} {verdict}{where}: {out[0].left_out}."


def coupling_warnings(rows: Sequence[TrialResult]) -> Iterator[str]:
    """The experiment needs pairs just short of locking, which shows in their no-noise trials."""
    locked: dict[str, None] = {}
    apart: dict[str, None] = {}
    for row in rows:
        synchrony, trial = row.measures.synchrony, row.trial
        known_uncoupled = trial.electrodes is not None and trial.cross_ohm is None
        if row.condition != NONE or row.left_out or not synchrony or known_uncoupled:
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
    if any(row.measures.band_passed for row in rows):
        yield BAND_PASS_WARNING
    traceless = {
        channel: None
        for row in rows
        for channel, missing in zip(row.trial.channels, row.measures.noise_not_found, strict=True)
        if missing and not row.left_out and row.condition != NONE
    }
    if traceless:
        yield (
            f"The recorded noise leaves no trace in the current of {listed(traceless)}, so "
            "nothing was removed. Check that each current goes with its own noise."
        )
    if clipped := [row for row in rows if row.trial.clipped_noise_samples]:
        count = sum(row.trial.clipped_noise_samples for row in clipped)
        amplitudes = sorted({row.amplitude_v or 0.0 for row in clipped})
        yield (
            f"{count:,} noise samples were clipped at the rig's limits, in {len(clipped)} of "
            f"{len(rows)} trials (at {listed(map(amplitude_text, amplitudes))})."
        )
