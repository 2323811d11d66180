"""From a protocol and its pairs to the steps of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import generator
from labsync.protocol.steps import Drive, NoiseShape, Pair, Step


@dataclass(frozen=True)
class Batch:
    """Pairs that are wired, and measured, at the same time."""

    number: int
    pairs: tuple[Pair, ...]
    steps: tuple[Step, ...]

    @property
    def duration_s(self) -> float:
        return sum(step.duration_s for step in self.steps)


def listed_pairs(protocol: Protocol) -> list[Pair]:
    return [
        Pair(number, (pair.electrodes[0], pair.electrodes[1]), pair.cross_resistance)
        for number, pair in enumerate(protocol.pairs, start=1)
    ]


def into_batches(pairs: Sequence[Pair], capacity: int) -> list[list[Pair]]:
    """Put each pair in the first batch that has room and does not use its electrodes."""
    batches: list[list[Pair]] = []
    for pair in pairs:
        for batch in batches:
            taken = {electrode for other in batch for electrode in other.electrodes}
            if len(batch) < capacity and taken.isdisjoint(pair.electrodes):
                batch.append(pair)
                break
        else:
            batches.append([pair])
    return batches


def build_schedule(
    protocol: Protocol, pairs: Sequence[Pair], capacity: int, seed: int
) -> list[Batch]:
    """`pairs` are numbered from 1; an amplitude that wants n pairs takes the first n."""
    noise, timing = protocol.noise, protocol.schedule
    shape = NoiseShape(
        noise.correlation_time, noise.burst_shape if noise.distribution == "gamma" else None
    )
    batches = into_batches(pairs, capacity)
    schedule = []
    for number, batch in enumerate(batches, start=1):
        queues = [_drives_of(pair, protocol, seed) for pair in batch]
        slots = max(map(len, queues))
        prefix = f"Batch {number} of {len(batches)}, trial" if len(batches) > 1 else "Trial"
        steps = tuple(
            Step(
                key=f"trial {number}.{slot + 1}",
                kind="trial",
                potential_v=protocol.potential,
                settle_s=timing.settle,
                measure_s=timing.trial,
                drives=tuple(queue[slot] for queue in queues if slot < len(queue)),
                shape=shape,
                title=f"{prefix} {slot + 1} of {slots}",
            )
            for slot in range(slots)
        )
        schedule.append(Batch(number, tuple(batch), steps))
    return schedule


def _drives_of(pair: Pair, protocol: Protocol, seed: int) -> list[Drive]:
    """An amplitude's conditions follow one another, so that drift touches them alike."""
    conditions = protocol.noise.conditions
    balanced = _williams_orders(len(conditions))
    shuffler = generator(seed, "order", pair.number)
    drives: list[Drive] = []
    for repeat in range(protocol.schedule.repeats):
        for index, amplitude in enumerate(protocol.noise.amplitudes):
            if pair.number > protocol.pair_counts[index]:
                continue
            order: Sequence[int] = range(len(conditions))
            if protocol.schedule.order == "counterbalanced":
                order = balanced[(pair.number - 1 + index + repeat) % len(balanced)]
            elif protocol.schedule.order == "random":
                order = shuffler.permutation(len(conditions)).tolist()
            drives += [Drive(pair, amplitude, conditions[place]) for place in order]
    return drives


def _williams_orders(count: int) -> list[list[int]]:
    """Orders in which each condition takes each place, and follows each other, equally often."""
    places = np.arange(count)
    first = np.where(places % 2, (places + 1) // 2, -places // 2)
    square = [((first + shift) % count).tolist() for shift in range(count)]
    return square + [row[::-1] for row in square] if count % 2 else square


def must_measure_pairs(protocol: Protocol, simulated: bool) -> bool:
    """True if the run starts with a survey and a search for each pair's onset of locking."""
    return protocol.pairing is not None and (protocol.pairing.method == "measure" or not simulated)
