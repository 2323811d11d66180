"""From a protocol and its pairs to the steps of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product, zip_longest

import numpy as np

from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import generator
from labsync.protocol.steps import Drive, Group, NoiseShape, Step


@dataclass(frozen=True)
class Batch:
    """Pairs or larger groups that are wired, and measured, at the same time."""

    number: int
    pairs: tuple[Group, ...]
    steps: tuple[Step, ...]

    @property
    def duration_s(self) -> float:
        return sum(step.duration_s for step in self.steps)


def listed_pairs(protocol: Protocol) -> list[Group]:
    """In a scan of couplings, each has its strongest."""
    feedback = protocol.feedback is not None
    return [
        Group(number, one.electrodes, one.cross_resistance, one.weights(number), feedback)
        for number, one in enumerate(protocol.listed, start=1)
    ]


def into_batches(pairs: Sequence[Group], capacity: int) -> list[list[Group]]:
    """Put each in the first batch that has room and does not use its electrodes."""
    batches: list[list[Group]] = []
    for pair in pairs:
        for batch in batches:
            taken = {electrode for other in batch for electrode in other.electrodes}
            if (pair.feedback or len(batch) < capacity) and taken.isdisjoint(pair.electrodes):
                batch.append(pair)
                break
        else:
            batches.append([pair])
    return batches


def build_schedule(
    protocol: Protocol, pairs: Sequence[Group], capacity: int, seed: int
) -> list[Batch]:
    """`pairs` are numbered from 1; an amplitude that wants n pairs takes the first n.

    A scan plays each batch at every point before it goes on to the next.
    """
    noise = protocol.noise
    shape = NoiseShape(
        noise.correlation_time, noise.burst_shape if noise.distribution == "gamma" else None
    )
    batches = list(product(into_batches(pairs, capacity), range(protocol.scan_points)))
    schedule = []
    for number, (members, point) in enumerate(batches, start=1):
        batch = tuple(_at_point(pair, protocol, point) for pair in members)
        slots = _slots(batch, number, point, protocol, seed)
        prefix = f"Batch {number} of {len(batches)}, trial" if len(batches) > 1 else "Trial"
        steps = tuple(
            Step(
                key=f"trial {number}.{slot}",
                kind="trial",
                potential_v=protocol.potentials[0 if protocol.couplings else point],
                settle_s=protocol.schedule.settle,
                measure_s=protocol.schedule.trial_of(drives[0].condition),
                drives=drives,
                shape=shape,
                title=f"{prefix} {slot} of {len(slots)}",
            )
            for slot, drives in enumerate(slots, start=1)
        )
        schedule.append(Batch(number, batch, steps))
    return schedule


def _at_point(pair: Group, protocol: Protocol, point: int) -> Group:
    if not protocol.couplings:
        return pair
    coupling, ohm = protocol.couplings[point], None
    if protocol.listed:
        ohm = protocol.listed[pair.number - 1].cross_resistances[point]
    elif pair.cross_ohm and coupling:
        ohm = float(f"{pair.cross_ohm * max(protocol.couplings) / coupling:.4g}")
    return replace(pair, cross_ohm=ohm, coupling=coupling)


def _slots(
    batch: Sequence[Group], number: int, point: int, protocol: Protocol, seed: int
) -> list[tuple[Drive, ...]]:
    """What plays at the same time. Each pair goes on to its next trial without waiting."""
    queues = [_drives_of(pair, number, point, protocol, seed) for pair in batch]
    slots = []
    for drives in zip_longest(*queues):
        by_length: dict[float, list[Drive]] = {}
        for drive in filter(None, drives):
            by_length.setdefault(protocol.schedule.trial_of(drive.condition), []).append(drive)
        slots += [tuple(together) for together in by_length.values()]
    return slots


def _drives_of(pair: Group, batch: int, point: int, protocol: Protocol, seed: int) -> list[Drive]:
    """An amplitude's conditions follow one another, so that drift touches them alike.

    Those of one length form a block. The blocks take turns in the same order for a whole batch.
    """
    timing = protocol.schedule
    by_length: dict[float, list[str]] = {}
    for condition in protocol.noise.conditions:
        by_length.setdefault(timing.trial_of(condition), []).append(condition)
    blocks = list(by_length.values())
    shuffler = generator(seed, "order", pair.number, *([point] if point else []))
    drives: list[Drive] = []
    for repeat in range(timing.repeats):
        for index, amplitude in enumerate(protocol.noise.amplitudes):
            if pair.number > protocol.pair_counts[index]:
                continue
            turn = 0 if timing.order == "as-listed" else (batch - 1 + index + repeat) % len(blocks)
            for conditions in blocks[turn:] + blocks[:turn]:
                order: Sequence[int] = range(len(conditions))
                if timing.order == "counterbalanced":
                    balanced = _williams_orders(len(conditions))
                    order = balanced[(pair.number - 1 + index + repeat + point) % len(balanced)]
                elif timing.order == "random":
                    order = shuffler.permutation(len(conditions)).tolist()
                drives += [Drive(pair, amplitude, conditions[place]) for place in order]
    return drives


@cache
def _williams_orders(count: int) -> list[list[int]]:
    """Orders in which each condition takes each place, and follows each other, equally often."""
    places = np.arange(count)
    first = np.where(places % 2, (places + 1) // 2, -places // 2)
    square = [((first + shift) % count).tolist() for shift in range(count)]
    return square + [row[::-1] for row in square] if count % 2 else square
