"""Whether a rig can run a protocol, and what it will take."""

import math
from dataclasses import dataclass

from labsync.base.settings import Document, Problem
from labsync.base.units import FREQUENCY, VOLTAGE, format_quantity
from labsync.engine.limits import potential_problem
from labsync.protocol.schedule import Batch, build_schedule, listed_pairs, must_measure_pairs
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Pair
from labsync.rig.backends import rig_class
from labsync.rig.profile import Limits, Profile

#: Noise is refused if a limit is nearer than this many standard deviations.
_LEAST_HEADROOM = 2.0
_CLIPPED_SHARE_WORTH_A_WARNING = 1e-4
#: The analysis trims a few cycles from each end of a trial.
_SHORTEST_USEFUL_TRIAL_S = 30
#: The overview, and the slack in SQLite's pages.
_FILE_OVERHEAD = 1.06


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


def check_protocol(
    protocol: Document[Protocol], profile: Document[Profile], seed: int = 0
) -> Outline:
    """Raises a SettingsError for what the rig cannot do, or what would pass its limits."""
    wanted, rig = protocol.value, profile.value
    if problems := _problems(wanted, rig):
        raise protocol.refuse(*problems)
    simulated = rig_class(rig).simulated
    pairs = listed_pairs(wanted) or _stand_ins(max(wanted.pair_counts), rig.pair_capacity)
    batches = build_schedule(wanted, pairs, rig.pair_capacity, seed)
    preparation_s = 0.0
    if must_measure_pairs(wanted, simulated):
        from labsync.experiment.survey.onset_program import onset_duration_s, protocol_settings

        preparation_s = onset_duration_s(protocol_settings(wanted), rig.pair_capacity)
    ramps_s = 2 * abs(wanted.potential - rig.safe.potential) / rig.limits.ramp
    duration_s = preparation_s + ramps_s + sum(batch.duration_s for batch in batches)
    disk_bytes = disk_need(rig.electrodes, wanted.noise.rate, duration_s)
    warnings = tuple(_warnings(wanted, rig))
    return Outline(
        tuple(batches),
        bool(wanted.pairs),
        preparation_s,
        duration_s,
        disk_bytes,
        simulated,
        warnings,
    )


def disk_need(electrodes: int, rate_hz: float, duration_s: float) -> int:
    return round(duration_s * rate_hz * (2 * electrodes + 1) * 4 * _FILE_OVERHEAD)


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


def _stand_ins(count: int, capacity: int) -> list[Pair]:
    places = [2 * (index % capacity) for index in range(count)]
    return [Pair(n, (place + 1, place + 2), None) for n, place in enumerate(places, start=1)]


def _problems(protocol: Protocol, profile: Profile) -> list[Problem]:
    problems, limits = [], profile.limits
    if problem := potential_problem(limits, protocol.potential):
        return [Problem(("potential",), problem)]
    if problem := noise_problem(limits, protocol.potential, max(protocol.noise.amplitudes)):
        problems.append(Problem(("noise", "amplitudes"), problem))
    if protocol.noise.rate > limits.max_rate:
        most = format_quantity(limits.max_rate, FREQUENCY)
        problems.append(Problem(("noise", "rate"), f"too fast for this rig. Use at most {most}."))
    for index, pair in enumerate(protocol.pairs):
        if max(pair.electrodes) > profile.electrodes:
            message = f"this rig has no such electrode. Use 1 to {profile.electrodes}."
            problems.append(Problem(("pairs", index, "electrodes"), message))
    possible = math.comb(profile.electrodes, 2)
    if protocol.pairing and max(protocol.pairing.count) > possible:
        message = f"{profile.electrodes} electrodes make too few pairs. Use at most {possible}."
        problems.append(Problem(("pairing", "count"), message))
    return problems


def _warnings(protocol: Protocol, profile: Profile) -> list[str]:
    warnings = []
    rooms = _headroom_v(profile.limits, protocol.potential)
    for amplitude in protocol.noise.amplitudes:
        share = sum(math.erfc(room / amplitude / math.sqrt(2)) / 2 for room in rooms)
        if share > _CLIPPED_SHARE_WORTH_A_WARNING:
            warnings.append(
                f"At {format_quantity(amplitude, VOLTAGE)}, about {100 * share:.2g} % of Gaussian "
                "noise samples are clipped at the rig's limits."
            )
    if min(protocol.pair_counts) < 2:
        warnings.append("One pair gives R², but a paired test needs at least two.")
    if protocol.schedule.trial < _SHORTEST_USEFUL_TRIAL_S:
        warnings.append(
            f"Trials under {_SHORTEST_USEFUL_TRIAL_S} s hold too few cycles near 0.5 Hz for phases."
        )
    return warnings
