"""One rehearsal: a run's own schedule, noise, cell and analysis, with no engine and no file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from labsync.analysis.sequential import Course
from labsync.base.arrays import Floats, Floats32
from labsync.engine.timeline import Timeline
from labsync.experiment.protocol_program import known_pairs
from labsync.planning.scatter import Scatter, measure_in_parts, scatters
from labsync.protocol.schedule import build_schedule
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Group, Step
from labsync.results.conclusion import conclude
from labsync.results.declaration import Declaration, part_of, question_of
from labsync.results.findings import About, Comparison, Measured, Results
from labsync.results.trial import Trial
from labsync.rig.profile import Profile
from labsync.rig.simulated.cell import SimulatedCell

_BLOCK_VALUES = 2**16


@dataclass(frozen=True)
class CellTask:
    """Rehearsals that share a cell, and so the work of finding its pairs."""

    protocol: Protocol
    profile: Profile
    seeds: tuple[int, ...]


@dataclass(frozen=True)
class Rehearsed:
    comparisons: tuple[Comparison, ...]
    scatters: tuple[Scatter, ...]
    duration_s: float
    #: Of the declared test.
    course: Course | None


def rehearse_cell(task: CellTask) -> list[Rehearsed]:
    pairs = known_pairs(task.protocol, task.profile, task.seeds[0])
    return [rehearse_once(task.protocol, task.profile, pairs, seed) for seed in task.seeds]


def rehearse_once(
    protocol: Protocol, profile: Profile, pairs: Sequence[Group], seed: int
) -> Rehearsed:
    """The run that this seed would make, up to where its declared test would end it."""
    stage = _Stage(profile, protocol.noise.rate, seed)
    question = question_of(protocol, len(pairs))
    declaration = Declaration(question, (part_of(protocol, question),)) if question else None
    about = About("Rehearsal", simulated=True, declaration=declaration)
    measured: list[Measured] = []
    parts: dict[Trial, Floats | None] = {}
    duration_s = 0.0
    for batch in build_schedule(protocol, pairs, profile.pair_capacity, seed):
        stage.cell.connect(batch.pairs)
        for step in batch.steps:
            for one, in_parts in measure_in_parts(stage.play(step)):
                measured.append(one)
                parts[one.trial] = in_parts
        duration_s += batch.duration_s
        so_far = question and question.rule.looks > 1 and _course(conclude(measured, about))
        if so_far and so_far.verdict != "open":
            break
    results = conclude(measured, about)
    found = tuple(scatters(results, parts))
    return Rehearsed(results.comparisons, found, duration_s, _course(results))


def _course(results: Results) -> Course | None:
    return results.declared.course if results.declared else None


class _Stage:
    def __init__(self, profile: Profile, rate_hz: float, seed: int) -> None:
        self.cell = SimulatedCell(profile.cell, profile.electrodes, rate_hz, seed)
        self._timeline = Timeline(profile, rate_hz, seed, 0)
        self._rate_hz = rate_hz
        self._electrodes = profile.electrodes
        self._room = np.empty((2, profile.electrodes, 0), np.float32)

    def play(self, step: Step) -> list[Trial]:
        """The cell goes on as these are read, which must be before the next step."""
        self._timeline.takes.clear()
        self._timeline.add(step)
        take = self._timeline.takes[-1]
        for _ in self._blocks(take.measure_from):
            pass
        read = partial(self._read, take.measure_from)
        return [
            Trial(
                source="rehearsal",
                identity=drive.pair.number,
                label=drive.pair.label,
                channels=tuple(f"E{number}" for number in drive.pair.electrodes),
                condition=drive.condition,
                amplitude_v=drive.amplitude_v,
                rate_hz=self._rate_hz,
                samples=take.stop - take.measure_from,
                read=read,
                columns=tuple(drive.pair.columns),
                start_s=take.measure_from / self._rate_hz,
                number=drive.pair.number,
            )
            for drive in step.drives
        ]

    def _read(self, origin: int, start: int, stop: int) -> tuple[Floats32, Floats32]:
        """The analysis asks for its pieces in order, and takes them column by column."""
        if self._room.shape[2] < stop - start:
            self._room = np.empty((2, self._electrodes, stop - start), np.float32)
        currents, noise = self._room[..., : stop - start]
        done = 0
        for currents_a, noise_v in self._blocks(origin + stop):
            rows = slice(done, done := done + len(noise_v))
            currents[:, rows], noise[:, rows] = currents_a.T, noise_v.T
        return currents.T, noise.T

    def _blocks(self, until: int) -> Iterator[tuple[Floats, Floats32]]:
        timeline = self._timeline
        while timeline.drawn < until:
            stop = min(until, timeline.drawn + _BLOCK_VALUES // self._electrodes)
            for potential_v, noise_v in timeline.draw(stop):
                yield self.cell.respond(potential_v[:, None] + noise_v), noise_v
