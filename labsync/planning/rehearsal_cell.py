"""One rehearsal: a run's own schedule, noise, cell and analysis, with no engine and no file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from labsync.analysis.channels import Phases
from labsync.analysis.synchrony import pair_measures, phase_difference
from labsync.base.arrays import Floats, Floats32
from labsync.engine.timeline import Timeline
from labsync.experiment.protocol_program import known_pairs
from labsync.protocol.schedule import build_schedule
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Pair, Step
from labsync.results.findings import About, Comparison
from labsync.results.measuring import summarise, trial_phases
from labsync.results.trial import Trial
from labsync.rig.profile import Profile
from labsync.rig.simulated.cell import SimulatedCell

#: R² is also taken over these first parts of each trial, to learn what shorter ones would give.
TRIAL_SHARES = (0.125, 0.25, 0.375, 0.5, 0.75, 1.0)
_BLOCK_VALUES = 2**16


@dataclass(frozen=True)
class CellTask:
    """Rehearsals that share a cell, and so the work of finding its pairs."""

    protocol: Protocol
    profile: Profile
    seeds: tuple[int, ...]


@dataclass(frozen=True)
class Rehearsed:
    comparison: Comparison
    #: a − b, as (pairs, `TRIAL_SHARES`).
    differences: Floats


def rehearse_cell(task: CellTask) -> list[list[Rehearsed]]:
    pairs = known_pairs(task.protocol, task.profile, task.seeds[0])
    return [rehearse_once(task.protocol, task.profile, pairs, seed) for seed in task.seeds]


def rehearse_once(
    protocol: Protocol, profile: Profile, pairs: Sequence[Pair], seed: int
) -> list[Rehearsed]:
    """The comparisons of the run that this seed would make."""
    stage = _Stage(profile, protocol.noise.rate, seed)
    trials, measures, partial_r2 = [], [], []
    for batch in build_schedule(protocol, pairs, profile.pair_capacity, seed):
        stage.cell.connect(batch.pairs)
        for step in batch.steps:
            for trial, phases in stage.play(step):
                trials.append(trial)
                measures.append(pair_measures(phases))
                partial_r2.append(_partial_r2(phases))
    results = summarise(trials, measures, About("Rehearsal", simulated=True), protophase=False)
    repeats: dict[tuple[float | None, str | None], dict[int, list[Floats]]] = defaultdict(dict)
    for row, r2 in zip(results.trials, partial_r2, strict=True):
        if r2 is not None and not row.left_out:
            repeats[row.amplitude_v, row.condition].setdefault(row.pair, []).append(r2)
    rehearsed = []
    for one in results.comparisons:
        a, b = repeats[one.amplitude_v, one.a], repeats[one.amplitude_v, one.b]
        differences = [
            np.mean(a[pair], axis=0) - np.mean(b[pair], axis=0) for pair in a if pair in b
        ]
        rehearsed.append(Rehearsed(one, np.reshape(differences, (-1, len(TRIAL_SHARES)))))
    return rehearsed


class _Stage:
    def __init__(self, profile: Profile, rate_hz: float, seed: int) -> None:
        self.cell = SimulatedCell(profile.cell, profile.electrodes, rate_hz, seed)
        self._timeline = Timeline(profile, rate_hz, seed, 0)
        self._rate_hz = rate_hz
        self._electrodes = profile.electrodes
        self._room = np.empty((2, profile.electrodes, 0), np.float32)

    def play(self, step: Step) -> Iterator[tuple[Trial, Phases]]:
        self._timeline.takes.clear()
        self._timeline.add(step)
        take = self._timeline.takes[-1]
        for _ in self._blocks(take.measure_from):
            pass
        read = partial(self._read, take.measure_from)
        trials = [
            Trial(
                source="rehearsal",
                identity=drive.pair.number,
                label=drive.pair.label,
                channels=("", ""),
                condition=drive.condition,
                amplitude_v=drive.amplitude_v,
                rate_hz=self._rate_hz,
                samples=take.stop - take.measure_from,
                read=read,
                columns=(drive.pair.columns[0], drive.pair.columns[1]),
            )
            for drive in step.drives
        ]
        return zip(trials, trial_phases(trials, protophase=False), strict=True)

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


def _partial_r2(phases: Phases) -> Floats | None:
    phi = phase_difference(phases)
    if phi is None:
        return None
    counts = np.ceil(np.array(TRIAL_SHARES) * len(phi)).astype(int)
    sums = np.cumsum(np.cos(phi.astype(np.float32)), dtype=np.float64)[counts - 1]
    return np.asarray((1 + sums / counts) / 2)
