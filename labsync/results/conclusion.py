"""From measured trials to results: decide which count, test them, and say what is amiss."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace

from labsync.analysis.phases import PhaseMethod
from labsync.results.cautions import with_cautions
from labsync.results.comparisons import analyse_values
from labsync.results.controls import controls
from labsync.results.declared import declared_outcome
from labsync.results.findings import About, Measured, Results, TrialResult
from labsync.results.trial import Trial
from labsync.results.trial_warnings import trial_warnings
from labsync.results.variants import values_of, variants


def conclude(measured: Sequence[Measured], about: About, phase: PhaseMethod = "even") -> Results:
    rows = _rows(measured)
    results = analyse_values(values_of(rows), about)
    results = replace(
        results,
        trials=rows,
        labels={row.pair: row.label for row in rows if not row.copy_of},
        warnings=(*results.warnings, *trial_warnings(rows)),
        phase=phase,
        variants=variants(rows, about, phase) if results.comparisons else (),
        controls=controls(rows),
        declared=declared_outcome(about.declaration, rows) if about.declaration else None,
    )
    return with_cautions(results)


def _rows(measured: Sequence[Measured]) -> tuple[TrialResult, ...]:
    names = _name_pairs([one.trial for one in measured], [not one.copy_of for one in measured])
    faults = [" and ".join(d.text for d in one.doubts if d.leaves_out) for one in measured]
    unfit: dict[Hashable, str] = {}
    for one, fault in zip(measured, faults, strict=True):
        if fault and not one.copy_of:
            unfit.setdefault(_unit(one.trial), fault)
    rows = []
    for one, fault in zip(measured, faults, strict=True):
        pair, label = names[one.trial.identity]
        reason = one.trial.excluded or one.copy_of or fault or unfit.get(_unit(one.trial))
        known = {field.name: getattr(one, field.name) for field in fields(Measured)}
        rows.append(TrialResult(**known, pair=pair, label=label, left_out=reason))
    return tuple(rows)


def _unit(trial: Trial) -> Hashable:
    """What one flag takes out: a pair's trials at one setting, in one source."""
    return trial.path or trial.source, trial.identity, trial.setting


def _name_pairs(trials: Sequence[Trial], count: Sequence[bool]) -> dict[Hashable, tuple[int, str]]:
    """Each pair keeps its own number and label, unless another pair that counts has them too."""
    firsts: dict[Hashable, Trial] = {}
    for trial in trials:
        firsts.setdefault(trial.identity, trial)
    counting = {trial.identity for trial, counts in zip(trials, count, strict=True) if counts}
    spare = max((trial.number or 0 for trial in trials), default=0)
    uses = Counter(firsts[identity].label for identity in counting)
    names, taken = {}, set()
    for identity, trial in firsts.items():
        number = trial.number
        if number is None or number in taken:
            number = spare = spare + 1
        taken.add(number)
        shared = uses[trial.label] > (identity in counting)
        names[identity] = number, f"{trial.label} (pair {number})" if shared else trial.label
    return names
