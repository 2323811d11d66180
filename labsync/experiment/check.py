"""Whether a rig can run a protocol, and what it will take."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

from labsync.base.disks import free_bytes
from labsync.base.errors import InputError
from labsync.base.settings import Document, Problem
from labsync.base.units import FREQUENCY, VOLTAGE, format_bytes, format_quantity
from labsync.engine.limits import potential_problem
from labsync.experiment.attendance import Visit, attendance_text, run_visits
from labsync.experiment.feedback_delay import delay_samples, describe_delay, feedback_settings
from labsync.experiment.feedback_probe import PROBE_S
from labsync.experiment.stopping import earlier_runs
from labsync.experiment.survey.durations import Span, groups_at_once, preparation_span, ramps_s
from labsync.experiment.survey.onset_settings import must_measure_pairs, protocol_settings
from labsync.protocol.schedule import Batch, build_schedule, listed_pairs
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Group
from labsync.rig.backends import rig_class
from labsync.rig.profile import Limits, Profile

#: Noise is refused if a limit is nearer than this many standard deviations.
_LEAST_HEADROOM = 2.0
_CLIPPED_SHARE_WORTH_A_WARNING = 1e-4
#: The analysis trims a few cycles from each end of a trial.
_SHORTEST_USEFUL_TRIAL_S = 30
_STAND_IN_OHM = 10e3
#: What a sample of one electrode takes in the file at most, once packed, and its feedback.
_BYTES, _FEEDBACK_BYTES = 5.0, 3.0


@dataclass(frozen=True)
class Outline:
    """A run before it is made. Where the pairs are yet to be chosen, stand-ins take their place."""

    batches: tuple[Batch, ...]
    pairs_known: bool
    #: For the survey and the search for the onset of locking, where the run needs them.
    preparation_s: float
    duration_s: float
    disk_bytes: int
    simulated: bool
    warnings: tuple[str, ...]
    #: The least and the most that `duration_s` may turn out to be.
    span: Span
    #: When a person must be at the rig.
    visits: tuple[Visit, ...] = ()
    #: With feedback: its delay, and a sentence on what that does.
    feedback_delay_s: float | None = None
    feedback_note: str = ""

    @property
    def attendance(self) -> str:
        return attendance_text(self.visits)


def check_protocol(
    protocol: Document[Protocol], profile: Document[Profile], seed: int = 0, out: Path | None = None
) -> Outline:
    """Raises a SettingsError for what the rig cannot do, or what would pass its limits.

    With `out`, it warns if the run would not fit on that folder's disk.
    """
    wanted, rig = protocol.value, profile.value
    if problems := _problems(wanted, rig):
        raise protocol.refuse(*problems)
    simulated, rate_hz = rig_class(rig).simulated, wanted.noise.rate
    warnings = [*protocol.remarks, *profile.remarks, *_warnings(wanted, rig)]
    delay_s, note = None, ""
    if feedback := feedback_settings(wanted):
        try:
            delay = delay_samples(feedback, rig, rate_hz)
        except InputError as error:
            place = ("feedback", "delay") if feedback.delay_s else ("feedback",)
            raise protocol.refuse(Problem(place, str(error))) from None
        delay_s, (note, harmful) = delay / rate_hz, describe_delay(feedback, delay, rate_hz)
        warnings += [note] * harmful
    pairs = listed_pairs(wanted) or _stand_ins(wanted, rig)
    batches = build_schedule(wanted, pairs, rig.pair_capacity, seed)
    warnings += _test_warnings(wanted, len(batches))
    search = protocol_settings(wanted) if must_measure_pairs(wanted, rig) else None
    preparation = preparation_span(search, rig) if search else Span.of(PROBE_S if feedback else 0)
    potentials_v = [step.potential_v for batch in batches for step in batch.steps]
    span = preparation + ramps_s(potentials_v, rig) + sum(batch.duration_s for batch in batches)
    disk_bytes = disk_need(rig.electrodes, rate_hz, span.usual_s, feedback is not None)
    if out is not None and disk_bytes > (free := free_bytes(out)):
        warnings.append(
            f"The run needs {format_bytes(disk_bytes)}, and the disk of {out} has only "
            f"{format_bytes(free)} free. It will not start there."
        )
    return Outline(
        tuple(batches),
        bool(wanted.listed),
        preparation.usual_s if search else 0.0,
        span.usual_s,
        disk_bytes,
        simulated,
        tuple(warnings),
        span,
        run_visits(batches, search, preparation.usual_s, rig, bool(wanted.listed)),
        delay_s,
        note,
    )


def outline_json(outline: Outline) -> dict[str, object]:
    return {
        "ok": True,
        "simulated": outline.simulated,
        "duration_s": outline.duration_s,
        "duration_range_s": [outline.span.least_s, outline.span.most_s],
        "disk_bytes": outline.disk_bytes,
        "batches": len(outline.batches),
        "warnings": outline.warnings,
        "visits": [asdict(visit) for visit in outline.visits],
        "feedback_delay_s": outline.feedback_delay_s,
        "schedule": [
            {
                "batch": batch.number,
                "slot": slot,
                "pair": drive.pair.number,
                "electrodes": drive.pair.electrodes if outline.pairs_known else None,
                "amplitude_v": drive.amplitude_v,
                "condition": drive.condition,
                "potential_v": step.potential_v,
                "coupling": drive.pair.coupling,
            }
            for batch in outline.batches
            for slot, step in enumerate(batch.steps, start=1)
            for drive in step.drives
        ],
    }


def disk_need(electrodes: int, rate_hz: float, duration_s: float, feedback: bool = False) -> int:
    per_electrode = _BYTES + feedback * _FEEDBACK_BYTES
    return round(duration_s * rate_hz * (electrodes * per_electrode + _BYTES))


def noise_problem(limits: Limits, potential_v: float, amplitude_v: float) -> str | None:
    most = min(_headroom_v(limits, potential_v)) / _LEAST_HEADROOM
    if 0 <= amplitude_v <= most * (1 + 1e-9):
        return None
    return (
        f"{format_quantity(amplitude_v, VOLTAGE)} of noise would often pass the rig's limits. "
        f"At this potential, use at most {format_quantity(most, VOLTAGE, 4)}."
    )


def _headroom_v(limits: Limits, potential_v: float) -> tuple[float, float]:
    return potential_v - limits.min_potential, limits.max_potential - potential_v


def _stand_ins(protocol: Protocol, profile: Profile) -> list[Group]:
    size, feedback = protocol.group_size, protocol.feedback is not None
    at_once = groups_at_once(protocol_settings(protocol), profile)
    firsts = [size * (index % at_once) + 1 for index in range(max(protocol.pair_counts))]
    ohm = _STAND_IN_OHM if protocol.pairing and protocol.pairing.coupling else None
    return [
        Group(number, tuple(range(first, first + size)), ohm, feedback=feedback)
        for number, first in enumerate(firsts, start=1)
    ]


def _problems(protocol: Protocol, profile: Profile) -> list[Problem]:
    problems, limits = [], profile.limits
    for potential_v in protocol.potentials:
        if problem := potential_problem(limits, potential_v):
            return [Problem(("potential",), problem)]
    tightest_v = min(protocol.potentials, key=lambda volts: min(_headroom_v(limits, volts)))
    if problem := noise_problem(limits, tightest_v, max(protocol.noise.amplitudes)):
        problems.append(Problem(("noise", "amplitudes"), problem))
    if protocol.noise.rate > limits.max_rate:
        most = format_quantity(limits.max_rate, FREQUENCY)
        problems.append(Problem(("noise", "rate"), f"too fast for this rig. Use at most {most}."))
    for index, pair in enumerate(protocol.listed):
        if max(pair.electrodes) > profile.electrodes:
            message = f"this rig has no such electrode. Use 1 to {profile.electrodes}."
            problems.append(Problem((*protocol.place_of(index), "electrodes"), message))
    try:
        earlier_runs(protocol)
    except InputError as error:
        problems.append(Problem(("test", "earlier_runs"), str(error)))
    if pairing := protocol.pairing:
        electrodes, size = profile.electrodes, pairing.size
        possible = math.comb(electrodes, 2) if size == 2 else (electrodes // size) ** 2
        if size > electrodes:
            message = f"this rig has too few electrodes. Use at most {electrodes}."
            problems.append(Problem(("pairing", "size"), message))
        elif max(pairing.count) > possible:
            what = "pairs" if size == 2 else f"groups of {size}"
            message = f"{electrodes} electrodes make too few {what}. Use at most {possible}."
            problems.append(Problem(("pairing", "count"), message))
    return problems


def _warnings(protocol: Protocol, profile: Profile) -> list[str]:
    switch = profile.cell_switch
    warnings = [switch.hazard] if switch and switch.hazard else []
    rooms = min((_headroom_v(profile.limits, volts) for volts in protocol.potentials), key=min)
    for amplitude in protocol.noise.amplitudes:
        share = sum(math.erfc(room / amplitude / math.sqrt(2)) / 2 for room in rooms)
        if share > _CLIPPED_SHARE_WORTH_A_WARNING:
            warnings.append(
                f"At {format_quantity(amplitude, VOLTAGE)}, about {100 * share:.2g} % of Gaussian "
                "noise samples are clipped at the rig's limits."
            )
    if min(protocol.pair_counts) < 2:
        what = "pair" if protocol.group_size == 2 else "group"
        warnings.append(f"One {what} gives R², but a paired test needs at least two.")
    if min(map(protocol.schedule.trial_of, protocol.noise.conditions)) < _SHORTEST_USEFUL_TRIAL_S:
        warnings.append(
            f"Trials under {_SHORTEST_USEFUL_TRIAL_S} s hold too few cycles near 0.5 Hz for phases."
        )
    return warnings


def _test_warnings(protocol: Protocol, batches: int) -> list[str]:
    if (test := protocol.test) is None:
        return []
    warnings = []
    if test.looks > 1 and batches == 1 and not test.pairs:
        warnings.append("The test is looked at between batches, so with one it cannot end early.")
    if len(set(map(protocol.schedule.trial_of, test.compare))) > 1:
        warnings.append(
            "The tested conditions differ in length, so all pairs of a batch play them in the "
            "same order, and drift does not cancel between them."
        )
    return warnings
