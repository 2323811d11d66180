"""The program of a survey: record without noise or coupling, and propose pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from labsync.analysis.channels import Phases, PhaseStream, piece_bounds
from labsync.analysis.grouping import choose_groups
from labsync.analysis.rhythm import measure_rhythm
from labsync.engine.session import Session
from labsync.experiment.survey.facts import remember
from labsync.experiment.survey.survey_steps import SETTLE_S, steps_of_scan
from labsync.experiment.survey.survey_values import (
    ElectrodeSurvey,
    ProposedPair,
    Scan,
    ScanPoint,
    Survey,
    SurveySettings,
)
from labsync.protocol.steps import Step
from labsync.storage.feedback_share import read_without_feedback
from labsync.storage.run_reader import RunReader

_MOST_JITTER = 0.03
_MOST_GROWTH = 0.15
_LEAST_AMPLITUDE = 0.25
_MOST_DRIFT_PER_S = 0.01 / 600


def play_survey(session: Session) -> None:
    survey_cell(session, TypeAdapter(SurveySettings).validate_python(session.header.parameters))


def survey_cell(session: Session, settings: SurveySettings, later_s: float = 0.0) -> Survey:
    step = Step(
        "survey", "survey", settings.potential_v, SETTLE_S, settings.duration_s, title="Surveying"
    )
    if not session.is_done([step]):
        session.wire([])
    if scan_steps := steps_of_scan(settings):
        session.play(scan_steps, step.duration_s + later_s)
        work = partial(_scan, session.run_file, scan_steps)
        best_v = remember(session, "scan", Scan, work, "Reading the scan").best_v
        step = replace(step, potential_v=scan_steps[-1].potential_v if best_v is None else best_v)
    session.play([step], later_s)

    def analyse() -> Survey:
        electrodes = _electrodes(session.run_file, step)
        capacity = session.profile.pair_capacity
        proposed = propose_pairs(
            electrodes, settings.frequency_gap, settings.count, capacity, settings.size
        )
        return Survey(step.potential_v, electrodes, proposed)

    return remember(session, "survey", Survey, analyse, "Finding the frequencies")


def propose_pairs(
    electrodes: Sequence[ElectrodeSurvey],
    gap: float,
    count: int | None,
    capacity: int,
    size: int = 2,
) -> tuple[ProposedPair, ...]:
    hertz = np.array([np.nan if one.flag else one.frequency_hz for one in electrodes], float)
    count = count or min(capacity, int(np.isfinite(hertz).sum()) // size)
    proposed = []
    for columns in choose_groups(hertz, size, gap, count, capacity):
        low, high = min(hertz[k] for k in columns), max(hertz[k] for k in columns)
        span = float(2 * (high - low) / (high + low))
        proposed.append(ProposedPair(tuple(k + 1 for k in columns), span))
    return tuple(proposed)


def step_phases(
    run_file: Path, step: Step, groups: Sequence[Sequence[int]], *, band_pass: bool = False
) -> Iterator[Phases]:
    """The phases of each group of columns, over the measured part of a step that was played."""
    with RunReader(run_file) as run:
        played = [s for s in run.segments() if s.key == step.key and s.outcome == "valid"][-1]
        streams = [PhaseStream(run.rate_hz) for _ in groups]
        for start, stop in piece_bounds(played.stop - played.measure_from):
            samples = read_without_feedback(
                run, played.measure_from + start, played.measure_from + stop
            )
            for stream, columns in zip(streams, groups, strict=True):
                stream.add(samples.currents_a, None if band_pass else samples.noise_v, columns)
    return (stream.finish() for stream in streams)


def _scan(run_file: Path, steps: Sequence[Step]) -> Scan:
    points = []
    for step in steps:
        fit = [one for one in _electrodes(run_file, step) if not one.flag]
        values = np.array([(one.frequency_hz, one.amplitude_a) for one in fit])
        hertz, amperes = np.median(values, axis=0).tolist() if fit else (None, None)
        points.append(ScanPoint(step.potential_v, len(fit), hertz, amperes))
    return Scan(tuple(points))


def _electrodes(run_file: Path, step: Step) -> tuple[ElectrodeSurvey, ...]:
    with RunReader(run_file) as run:
        columns = [[column] for column in range(run.header.electrodes)]
    found = [_electrode(n, one) for n, one in enumerate(step_phases(run_file, step, columns), 1)]
    fit = [one for one in found if not one.flag]
    typical_a = float(np.median([one.amplitude_a or 0 for one in fit] or [0]))
    shared_drift = float(np.median([_drift_per_s(one) for one in fit] or [0]))
    return tuple(
        replace(one, flag=one.flag or _unlike_the_others(one, typical_a, shared_drift, step))
        for one in found
    )


def _drift_per_s(one: ElectrodeSurvey) -> float:
    return (one.drift_hz_per_s or 0) / (one.frequency_hz or 1)


def _unlike_the_others(
    one: ElectrodeSurvey, typical_a: float, shared_drift: float, step: Step
) -> str | None:
    """A real cell ages as a whole, which changes no pair's gap."""
    if (one.amplitude_a or 0) < _LEAST_AMPLITUDE * typical_a:
        return "oscillates far more weakly than the others"
    # Four standard errors of the slope.
    doubt = 14 * (one.uncertainty_hz or 0) / (one.frequency_hz or 1) / step.measure_s
    if abs(_drift_per_s(one) - shared_drift) > _MOST_DRIFT_PER_S + doubt:
        return "drifts from the others by more than 1 % in 10 min"
    return None


def _electrode(number: int, phases: Phases) -> ElectrodeSurvey:
    (channel,) = phases.channels
    flag = channel.flag.text if channel.flag else None
    phase = channel.phase
    rhythm = None if phase is None else measure_rhythm(channel.current, phase, phases.rate_hz)
    if rhythm is None:
        return ElectrodeSurvey(number, flag=flag or "makes too few cycles to measure")
    if rhythm.jitter > _MOST_JITTER:
        flag = flag or f"is irregular: its period varies by {100 * rhythm.jitter:.0f} %"
    elif abs(rhythm.growth) > _MOST_GROWTH:
        flag = flag or f"has not settled: its amplitude changed by {100 * rhythm.growth:+.0f} %"
    return ElectrodeSurvey(
        number,
        rhythm.frequency_hz,
        rhythm.uncertainty_hz,
        rhythm.amplitude,
        rhythm.drift_hz_per_s,
        flag,
    )
