"""The program that finds each pair's onset of locking, for all pairs of a batch at once."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from labsync.analysis.channels import Phases
from labsync.analysis.locking import (
    STANDARD_OHMS,
    Probe,
    bracket,
    judge_locking,
    nearest_standard,
    next_resistor,
)
from labsync.base.arrays import Floats
from labsync.base.conditions import NONE
from labsync.base.errors import RunError
from labsync.engine.session import Session
from labsync.experiment.feedback_probe import set_up_feedback
from labsync.experiment.survey.durations import (
    LONGEST_BEAT_S,
    USUAL_ROUNDS,
    groups_at_once,
    round_lengths_s,
    rounds_left,
    search_span,
    trials_duration_s,
)
from labsync.experiment.survey.facts import remember
from labsync.experiment.survey.onset_settings import protocol_settings
from labsync.experiment.survey.survey_program import step_phases, survey_cell
from labsync.experiment.survey.survey_values import Onset, OnsetSettings, PairOnset, Survey
from labsync.protocol.schedule import into_batches
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Drive, Group, Step


def play_onset(session: Session) -> None:
    settings = TypeAdapter(OnsetSettings).validate_python(session.header.parameters)
    if settings.feedback:
        session.load_feedback()
    find_onset(session, settings)


def measure_pairs(session: Session, protocol: Protocol) -> list[Group]:
    """An experiment's pairs and resistors, from the cell itself."""
    settings = protocol_settings(protocol)
    capacity = groups_at_once(settings, session.profile)
    later_s = trials_duration_s(protocol, protocol.pair_counts, capacity)
    if settings.coupling:
        pairs = find_onset(session, settings, later_s).pairs
    else:
        pairs = _groups(settings, survey_cell(session, settings.survey, later_s))
    if not pairs:
        raise RunError("No usable pair was found. Look at the cell with `labsync survey --scan`.")
    if len(pairs) < (wanted := max(protocol.pair_counts)):
        session.warn(f"Only {len(pairs)} of the {wanted} pairs were found. The run uses those.")
    return pairs


def find_onset(session: Session, settings: OnsetSettings, later_s: float = 0.0) -> Onset:
    profile = session.profile
    survey = survey_cell(session, settings.survey, search_span(settings, profile).usual_s + later_s)
    pairs = _groups(settings, survey)
    if not pairs:
        raise RunError(
            f"Fewer than {'two' if settings.survey.size == 2 else settings.survey.size} electrodes "
            f"oscillate well at {survey.potential_v:g} V. "
            "Find a better potential with `labsync survey --scan`."
        )
    batches = into_batches([p for p in pairs if _oscillates(p, survey)], profile.pair_capacity)
    steps = [_round_step(batch, survey, n, len(batches)) for n, batch in enumerate(batches, 1)]

    def after_s(number: int) -> float:
        return later_s + USUAL_ROUNDS * sum(step.duration_s for step in steps[number:])

    if settings.feedback:
        set_up_feedback(session, settings.feedback, survey.potential_v, after_s(0))
    probes: dict[int, list[Probe]] = {pair.number: [] for pair in pairs}
    for number, (batch, step) in enumerate(zip(batches, steps, strict=True), start=1):
        _search(session, step, batch, probes, settings.start_ohm, after_s(number))
    found = tuple(_conclude(p, probes[p.number], survey, settings.coupling) for p in pairs)
    onset = Onset(settings.coupling, found, settings.feedback is not None)
    return remember(session, "onset", Onset, lambda: onset, "Concluding")


def _groups(settings: OnsetSettings, survey: Survey) -> list[Group]:
    members = settings.pairs or [one.electrodes for one in survey.proposed]
    weights = itertools.chain(settings.weights, itertools.repeat(()))
    feedback = settings.feedback is not None
    return [Group(n, one, None, next(weights), feedback) for n, one in enumerate(members, start=1)]


def _search(
    session: Session,
    template: Step,
    batch: Sequence[Group],
    probes: dict[int, list[Probe]],
    start_ohm: float,
    later_s: float,
) -> None:
    """A pair that is done keeps its last resistor, to spare the operator."""
    for number in itertools.count(1):
        wanted = {p.number: _next_ohm(p, probes[p.number], start_ohm, session) for p in batch}
        batch = [replace(p, cross_ohm=wanted[p.number] or p.cross_ohm) for p in batch]
        tried = [pair for pair in batch if wanted[pair.number]]
        if not tried:
            return
        further = max(rounds_left(probes[pair.number]) for pair in tried) - 1
        step = replace(
            template,
            key=f"{template.key}.{number}",
            drives=tuple(Drive(pair, 0.0, NONE) for pair in tried),
            title=f"{template.title}, round {number} of about {number + further}",
        )
        if not session.is_done([step]):
            session.wire(batch)
            session.play([step], later_s + further * step.duration_s)
        work = partial(_judge, session.run_file, step)
        verdicts = remember(session, step.key, tuple[Probe, ...], work, "Counting the slips")
        for pair, probe in zip(tried, verdicts, strict=True):
            probes[pair.number].append(probe)


def _next_ohm(
    group: Group, probes: Sequence[Probe], start_ohm: float, session: Session
) -> float | None:
    links = replace(group, cross_ohm=1.0).links
    ohm = next_resistor(probes, start_ohm * sum(1 / abs(k.ohm) for k in links) / len(group.columns))
    if ohm and group.feedback and session.feedback:
        # The search stops short of a coupling that would end the run as a runaway.
        least_ohm = session.feedback.largest_feedback_v(links) / session.feedback.limit_v
        ohm = next((one for one in STANDARD_OHMS if one >= max(ohm, least_ohm)), None)
    return None if any(probe.ohm == ohm for probe in probes) else ohm


def _judge(run_file: Path, step: Step) -> tuple[Probe, ...]:
    # Near the threshold one amplitude dips until its second harmonic leads, and an unfiltered
    # phase would count slips that are none.
    pairs = [drive.pair for drive in step.drives]
    recorded = step_phases(run_file, step, [pair.columns for pair in pairs], band_pass=True)
    return tuple(
        judge_locking(pair.cross_ohm or 0.0, _widest_difference(phases), phases.rate_hz)
        for pair, phases in zip(pairs, recorded, strict=True)
    )


def _widest_difference(phases: Phases) -> Floats | None:
    """A group is locked only if no electrode slips against its first."""
    known = [channel.phase for channel in phases.channels if channel.phase is not None]
    if len(known) < len(phases.channels):
        return None
    return max((phase - known[0] for phase in known[1:]), key=lambda phi: float(np.ptp(phi)))


def _round_step(batch: Sequence[Group], survey: Survey, number: int, batches: int) -> Step:
    settle_s, watch_s = round_lengths_s(min(_detuning_hz(pair, survey) for pair in batch))
    title = "Finding the onset" + (f", batch {number} of {batches}" if batches > 1 else "")
    return Step(f"onset {number}", "onset", survey.potential_v, settle_s, watch_s, title=title)


def _detuning_hz(pair: Group, survey: Survey) -> float:
    """In a larger group, the last to slip does so against the middle of the others."""
    hertz = [survey.electrodes[column].frequency_hz or 0.0 for column in pair.columns]
    return (max(hertz) - min(hertz)) / min(len(hertz) - 1, 2)


def _oscillates(pair: Group, survey: Survey) -> bool:
    return all(survey.electrodes[column].frequency_hz for column in pair.columns)


def _flaws(pair: Group, survey: Survey) -> str:
    electrodes = (survey.electrodes[column] for column in pair.columns)
    return " ".join(f"E{one.electrode} {one.flag}." for one in electrodes if one.flag)


def _conclude(pair: Group, probes: Sequence[Probe], survey: Survey, coupling: float) -> PairOnset:
    unknown = PairOnset(pair.electrodes, tuple(probes), weights=pair.weights)
    tight, loose = bracket(probes)
    remark = _flaws(pair, survey)
    if not probes:
        return replace(unknown, remark=remark)
    if tight is None and pair.feedback:
        return replace(unknown, remark="It never locked within the feedback's limit.")
    if tight is None:
        return replace(unknown, remark="It never locked. Check that its resistor is connected.")
    if tight.verdict != "locked":
        return replace(unknown, remark="It stopped oscillating before it locked.")
    if loose is None:
        return replace(unknown, remark="It never slipped. Choose a wider frequency gap.")
    if loose.verdict == "antiphase":
        remark += " Weaker coupling holds it in antiphase. A wider frequency gap would slip."
    elif _detuning_hz(pair, survey) < 1 / LONGEST_BEAT_S:
        remark += " Its beat is slow, so slips may have been missed."
    critical_ohm = float(f"{math.sqrt(tight.ohm * loose.ohm):.4g}")
    wanted_ohm = float(f"{critical_ohm / coupling:.4g}")
    standard_ohm = nearest_standard(wanted_ohm)
    ohms = critical_ohm, wanted_ohm, standard_ohm
    return PairOnset(pair.electrodes, tuple(probes), *ohms, remark.strip(), pair.weights)
