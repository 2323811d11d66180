"""From trials to results: read each once, measure it, and judge it beside the others."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from labsync.analysis.channels import Phases, PhaseStream, piece_bounds
from labsync.analysis.known_noise import adjusted_r2
from labsync.analysis.landmarks import landmarks
from labsync.analysis.phases import PhaseMethod
from labsync.analysis.synchrony import group_measures
from labsync.base.arrays import Ints, Signal
from labsync.base.blas import one_blas_thread
from labsync.base.progress import Progress, no_progress, portion
from labsync.results.conclusion import conclude
from labsync.results.design.noise_labels import with_labels_checked
from labsync.results.design.one_cleaning import with_one_cleaning, with_silence_filled_in
from labsync.results.design.repeated_samples import may_repeat, with_repeats_found
from labsync.results.design.shared_lags import with_shared_lags
from labsync.results.findings import About, Measured, Results
from labsync.results.portrait import portray
from labsync.results.trial import ReadSamples, Trial


@one_blas_thread
def analyse_trials(
    trials: Sequence[Trial],
    about: About,
    *,
    phase: PhaseMethod = "even",
    protophase: bool = False,
    progress: Progress = no_progress,
    known: Mapping[Trial, Measured] | None = None,
) -> Results:
    """Measure the trials that are not `known`, and test all. Their length hardly costs memory."""
    phase = "even" if protophase else phase
    trials = with_silence_filled_in(trials)
    known = known or {}
    unknown = [trial for trial in trials if trial not in known]
    new = iter(measure_trials(unknown, phase, progress, with_landmarks=may_repeat(trials)))
    measured = [known.get(trial) or next(new) for trial in trials]
    again = partial(measure_trials, phase=phase, progress=lambda _, doing: progress(1.0, doing))
    measured = with_shared_lags(measured, again)
    measured = with_repeats_found([with_labels_checked(one) for one in measured])
    measured = with_one_cleaning(measured, again)
    progress(1.0, "Testing")
    return replace(conclude(measured, about, phase), protophase=protophase)


def measure_trials(
    trials: Sequence[Trial],
    phase: PhaseMethod = "even",
    progress: Progress = no_progress,
    *,
    with_landmarks: bool = False,
) -> list[Measured]:
    """Each trial by itself, in the order given."""
    measured: list[Measured] = []
    total, done = sum(trial.samples for trial in trials) or 1, 0
    for (read, _), group in groupby(trials, lambda trial: (trial.read, trial.samples)):
        together = list(group)
        start, done = done, done + together[0].samples * len(together)
        share = portion(progress, start / total, done / total)
        marker = _Marker(read, {k for one in together for k in one.columns if with_landmarks})
        marked = [replace(trial, read=marker) for trial in together]
        for trial, phases in zip(
            together, trial_phases(marked, progress=share, phase=phase), strict=True
        ):
            portrait = portray(phases, in_detail=len(trial.columns) != 2 or not trial.condition)
            measures = group_measures(phases)
            adjusted = adjusted_r2(phases, measures.r2)
            measured.append(
                Measured(
                    trial,
                    measures,
                    portrait,
                    marker.of(trial),
                    r2_adjusted=adjusted.r2,
                    why_not_adjusted=adjusted.reason,
                )
            )
    return measured


class _Marker:
    """Reads samples, and keeps the landmarks of some columns as they go by."""

    def __init__(self, read: ReadSamples, columns: Iterable[int]) -> None:
        self._read = read
        self._found: dict[int, tuple[list[Ints], list[Ints]]] = {k: ([], []) for k in columns}

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal | None]:
        samples = self._read(start, stop)
        for column, kinds in self._found.items():
            for pieces, values in zip(kinds, samples, strict=True):
                pieces += [] if values is None else [landmarks(values[:, column], start)]
        return samples

    def of(self, trial: Trial) -> tuple[Ints, ...]:
        kinds = (pieces for column in trial.columns for pieces in self._found.get(column, ()))
        return tuple(np.concatenate(pieces, axis=1) for pieces in kinds if pieces)


def trial_phases(
    together: Sequence[Trial],
    protophase: bool = False,
    progress: Progress = no_progress,
    *,
    phase: PhaseMethod = "even",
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
    method = "even" if protophase else phase
    each = zip(together, streams, strict=True)
    return (
        stream.finish(method=method, lags_s=trial.lags_s, band_pass=trial.band_pass)
        for trial, stream in each
    )
