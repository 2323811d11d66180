"""How the trials of some runs were made, in sentences for the paragraph on methods."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from labsync.base.conditions import NONE, ordered_conditions
from labsync.base.phrases import amplitude_text, condition_text, counted, listed
from labsync.base.units import format_duration
from labsync.protocol.schema import Protocol
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import TrialRecord

_ORDERS = {"counterbalanced": "a counterbalanced", "random": "a random", "as-listed": "a fixed"}


def run_methods(runs: Sequence[RunReader], protocols: Sequence[Protocol]) -> Iterator[str]:
    played = [
        (run, trial)
        for run in runs
        for trial in run.trials()
        if trial.segment.kind == "trial" and trial.segment.outcome == "valid"
    ]
    if not played:
        return
    trials = [trial for _, trial in played]
    unit = "group" if any(len(trial.pair.electrodes) > 2 for trial in trials) else "pair"
    count = len({(run.header.cell, frozenset(trial.pair.electrodes)) for run, trial in played})
    size = _span((len(trial.pair.electrodes) for trial in trials), " ") if unit == "group" else ""
    how = "simulated" if runs[0].header.simulated else "recorded"
    yield (
        f"The currents of {counted(count, unit)} of {size}electrodes were {how} at "
        f"{_span((run.rate_hz for run in runs), ' Hz')}, at a potential V0 of "
        f"{_span((trial.segment.potential_v for trial in trials), ' V')}{_temperature(runs)} "
        f"(rig: {_each(run.header.rig_name for run in runs)})."
    )
    yield from _coupling(trials, unit)
    yield from _noise(trials, protocols, unit)
    seconds = [
        (
            (t.segment.stop - t.segment.measure_from) / run.rate_hz,
            (t.segment.measure_from - t.segment.start) / run.rate_hz,
        )
        for run, t in played
    ]
    measured, settled = (
        _each(map(format_duration, sorted({*s})), "or") for s in zip(*seconds, strict=True)
    )
    orders = _each((_ORDERS[protocol.schedule.order] for protocol in protocols), "or")
    yield (
        f"Each trial was measured for {measured}, after {settled} of settling"
        + (f", and the conditions came in {orders} order." if orders else ".")
    )
    if all(run.header.blind for run in runs):
        looks = sum(event.kind in ("look", "unblind") for run in runs for event in run.events())
        seen = counted(looks, "look") if looks else "no look"
        yield f"Recording was blind, with {seen} on the way."


def _span(values: Iterable[float], unit: str) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{ordered[k]:.5g}" for k in (0, -1))) + unit


def _each(texts: Iterable[str], word: str = "and") -> str:
    return f" {word} ".join(dict.fromkeys(texts))


def _temperature(runs: Sequence[RunReader]) -> str:
    values = [one.value for run in runs for one in run.readings() if one.unit == "°C"]
    return f" and {np.median(values):.1f} °C" if values else ""


def _coupling(trials: Sequence[TrialRecord], unit: str) -> Iterator[str]:
    for feedback, means in (
        (False, "resistors of"),
        (True, "feedback, equivalent to resistors of"),
    ):
        pairs = {trial.pair for trial in trials if trial.pair.feedback == feedback}
        if kilohms := [float(f"{pair.cross_ohm / 1e3:.3g}") for pair in pairs if pair.cross_ohm]:
            yield f"The electrodes of a {unit} were coupled by {means} {_span(kilohms, ' kΩ')}."


def _noise(
    trials: Sequence[TrialRecord], protocols: Sequence[Protocol], unit: str
) -> Iterator[str]:
    amplitudes = sorted({trial.amplitude_v for trial in trials if trial.condition != NONE})
    if not amplitudes:
        return
    kinds = _each(
        f"{'Gaussian' if noise.distribution == 'gaussian' else 'Gamma-distributed'}, "
        + (f"correlation time {noise.correlation_time:g} s" if noise.correlation_time else "white")
        for noise in (protocol.noise for protocol in protocols)
    )
    conditions = ordered_conditions(trial.condition for trial in trials)
    yield (
        f"Noise{f' ({kinds})' if kinds else ''} with a standard deviation of "
        f"{listed(map(amplitude_text, amplitudes))} was added to each electrode's potential, "
        f"independently between {unit}s. The conditions were "
        f"{listed(map(condition_text, conditions))}."
    )
