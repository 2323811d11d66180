"""The program that finds each pair's onset of locking, for all pairs of a batch at once."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter

from labsync.analysis.locking import Probe, bracket, judge_locking, nearest_standard, next_resistor
from labsync.analysis.synchrony import phase_difference
from labsync.base.conditions import NONE
from labsync.base.errors import RunError
from labsync.engine.session import Session
from labsync.experiment.survey.facts import remember
from labsync.experiment.survey.survey_program import (
    SETTLE_S,
    step_phases,
    survey_cell,
    survey_duration_s,
)
from labsync.experiment.survey.survey_values import (
    Onset,
    OnsetSettings,
    PairOnset,
    Survey,
    SurveySettings,
)
from labsync.protocol.schedule import into_batches
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Drive, Pair, Step

USUAL_ROUNDS = 5
_USUAL_HZ = 0.5
#: In beats of the uncoupled pair. A phase pair at 0.95 of its threshold slips once in 3.2.
_SETTLE_BEATS, _WATCH_BEATS = 1.5, 3.0
_SHORTEST_BEAT_S, _LONGEST_BEAT_S = SETTLE_S, 600.0


def play_onset(session: Session) -> None:
    find_onset(session, TypeAdapter(OnsetSettings).validate_python(session.header.parameters))


def protocol_settings(protocol: Protocol) -> OnsetSettings:
    """The survey and the search that a protocol calls for."""
    survey = SurveySettings(protocol.potential, rate_hz=protocol.noise.rate)
    if (pairing := protocol.pairing) is None:
        listed = tuple((pair.electrodes[0], pair.electrodes[1]) for pair in protocol.pairs)
        return OnsetSettings(survey, listed)
    survey = replace(survey, frequency_gap=pairing.frequency_gap, count=max(pairing.count))
    return OnsetSettings(survey, coupling=pairing.coupling)


def onset_duration_s(settings: OnsetSettings, capacity: int) -> float:
    """About how long the survey and the search take, before the cell is known."""
    batches = math.ceil((len(settings.pairs) or settings.survey.count or 1) / capacity)
    beat_s = _bounded_beat_s(settings.survey.frequency_gap * _USUAL_HZ)
    rounds = batches * USUAL_ROUNDS if settings.coupling else 0
    return survey_duration_s(settings.survey) + rounds * (_SETTLE_BEATS + _WATCH_BEATS) * beat_s


def trials_duration_s(protocol: Protocol, counts: Sequence[int], capacity: int) -> float:
    """With so many pairs at each amplitude, in full batches."""
    schedule = protocol.schedule
    slots = sum(math.ceil(count / capacity) for count in counts) * len(protocol.noise.conditions)
    return slots * schedule.repeats * (schedule.settle + schedule.trial)


def measure_pairs(session: Session, protocol: Protocol) -> list[Pair]:
    """An experiment's pairs and resistors, from the cell itself."""
    settings = protocol_settings(protocol)
    later_s = trials_duration_s(protocol, protocol.pair_counts, session.profile.pair_capacity)
    if settings.coupling:
        pairs = find_onset(session, settings, later_s).pairs
    else:
        pairs = survey_cell(session, settings.survey, later_s).pairs
    if not pairs:
        raise RunError("No usable pair was found. Look at the cell with `labsync survey --scan`.")
    if len(pairs) < (wanted := max(protocol.pair_counts)):
        session.warn(f"Only {len(pairs)} of the {wanted} pairs were found. The run uses those.")
    return pairs


def find_onset(session: Session, settings: OnsetSettings, later_s: float = 0.0) -> Onset:
    capacity = session.profile.pair_capacity
    search_s = onset_duration_s(settings, capacity) - survey_duration_s(settings.survey)
    survey = survey_cell(session, settings.survey, search_s + later_s)
    pairs = [Pair(n, pair, None) for n, pair in enumerate(settings.pairs, 1)] or survey.pairs
    if not pairs:
        raise RunError(
            f"Fewer than two electrodes oscillate well at {survey.potential_v:g} V. "
            "Find a better potential with `labsync survey --scan`."
        )
    batches = into_batches([pair for pair in pairs if _oscillates(pair, survey)], capacity)
    probes: dict[int, list[Probe]] = {pair.number: [] for pair in pairs}
    for number, batch in enumerate(batches, start=1):
        step = _round_step(batch, survey, number, len(batches))
        after_s = later_s + (len(batches) - number) * USUAL_ROUNDS * step.duration_s
        _search(session, step, batch, probes, settings.start_ohm, after_s)
    found = tuple(_conclude(p, probes[p.number], survey, settings.coupling) for p in pairs)
    return remember(session, "onset", Onset, lambda: Onset(settings.coupling, found), "Concluding")


def _search(
    session: Session,
    template: Step,
    batch: Sequence[Pair],
    probes: dict[int, list[Probe]],
    start_ohm: float,
    later_s: float,
) -> None:
    """A pair that is done keeps its last resistor, to spare the operator."""
    for number in itertools.count(1):
        wanted = {pair.number: next_resistor(probes[pair.number], start_ohm) for pair in batch}
        batch = [replace(p, cross_ohm=wanted[p.number] or p.cross_ohm) for p in batch]
        tried = [pair for pair in batch if wanted[pair.number]]
        if not tried:
            return
        step = replace(
            template,
            key=f"{template.key}.{number}",
            drives=tuple(Drive(pair, 0.0, NONE) for pair in tried),
            title=f"{template.title}, round {number} of about {max(number, USUAL_ROUNDS)}",
        )
        if not session.is_done([step]):
            session.wire(batch)
            session.play([step], later_s + max(USUAL_ROUNDS - number, 0) * step.duration_s)
        work = partial(_judge, session.run_file, step)
        verdicts = remember(session, step.key, tuple[Probe, ...], work, "Counting the slips")
        for pair, probe in zip(tried, verdicts, strict=True):
            probes[pair.number].append(probe)


def _judge(run_file: Path, step: Step) -> tuple[Probe, ...]:
    # Near the threshold one amplitude dips until its second harmonic leads, and an unfiltered
    # phase would count slips that are none.
    pairs = [drive.pair for drive in step.drives]
    recorded = step_phases(run_file, step, [pair.columns for pair in pairs], band_pass=True)
    return tuple(
        judge_locking(pair.cross_ohm or 0.0, phase_difference(phases), phases.rate_hz)
        for pair, phases in zip(pairs, recorded, strict=True)
    )


def _round_step(batch: Sequence[Pair], survey: Survey, number: int, batches: int) -> Step:
    beat_s = _bounded_beat_s(min(_detuning_hz(pair, survey) for pair in batch))
    settle_s, watch_s = round(_SETTLE_BEATS * beat_s), round(_WATCH_BEATS * beat_s)
    title = "Finding the onset" + (f", batch {number} of {batches}" if batches > 1 else "")
    return Step(f"onset {number}", "onset", survey.potential_v, settle_s, watch_s, title=title)


def _bounded_beat_s(detuning_hz: float) -> float:
    return max(1 / max(detuning_hz, 1 / _LONGEST_BEAT_S), _SHORTEST_BEAT_S)


def _detuning_hz(pair: Pair, survey: Survey) -> float:
    first, second = (survey.electrodes[column].frequency_hz or 0.0 for column in pair.columns)
    return abs(first - second)


def _oscillates(pair: Pair, survey: Survey) -> bool:
    return all(survey.electrodes[column].frequency_hz for column in pair.columns)


def _flaws(pair: Pair, survey: Survey) -> str:
    electrodes = (survey.electrodes[column] for column in pair.columns)
    return " ".join(f"E{one.electrode} {one.flag}." for one in electrodes if one.flag)


def _conclude(pair: Pair, probes: Sequence[Probe], survey: Survey, coupling: float) -> PairOnset:
    unknown = PairOnset(pair.electrodes, tuple(probes))
    tight, loose = bracket(probes)
    remark = _flaws(pair, survey)
    if not probes:
        return replace(unknown, remark=remark)
    if tight is None:
        return replace(unknown, remark="It never locked. Check that its resistor is connected.")
    if tight.verdict != "locked":
        return replace(unknown, remark="It stopped oscillating before it locked.")
    if loose is None:
        return replace(unknown, remark="It never slipped. Choose a wider frequency gap.")
    if loose.verdict == "antiphase":
        remark += " Weaker coupling holds it in antiphase. A wider frequency gap would slip."
    elif _detuning_hz(pair, survey) < 1 / _LONGEST_BEAT_S:
        remark += " Its beat is slow, so slips may have been missed."
    critical_ohm = float(f"{math.sqrt(tight.ohm * loose.ohm):.4g}")
    wanted_ohm = float(f"{critical_ohm / coupling:.4g}")
    standard_ohm = nearest_standard(wanted_ohm)
    ohms = critical_ohm, wanted_ohm, standard_ohm
    return PairOnset(pair.electrodes, tuple(probes), *ohms, remark.strip())
