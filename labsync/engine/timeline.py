"""What is to be put out at each sample: steps, the ramps between them, and holds. No I/O."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.engine.limits import limit_noise
from labsync.engine.take import ENDLESS, Take
from labsync.protocol.noise import StepNoise
from labsync.protocol.steps import Step
from labsync.rig.profile import Profile


class Timeline:
    """Takes follow one another with no sample between them. Where none is planned, V0 is held."""

    def __init__(self, profile: Profile, rate_hz: float, seed: int, start: int) -> None:
        self._profile = profile
        self._rate_hz = rate_hz
        self._seed = seed
        #: Those not yet recorded to their end.
        self.takes: deque[Take] = deque()
        #: The first sample not yet handed out.
        self.drawn = start
        #: The end of the last step that was asked for.
        self.planned = start
        self._potential_v = profile.safe.potential
        self._noise: tuple[Take, StepNoise] | None = None

    @property
    def drawing(self) -> Step:
        """The step of the samples that were last handed out."""
        assert self._noise is not None
        return self._noise[0].step

    def add(self, step: Step) -> None:
        self.ramp_to(step.potential_v)
        self.planned = self._append(step, step.potential_v).stop

    def ramp_to(self, potential_v: float) -> None:
        if from_there := abs(potential_v - self._potential_v):
            seconds = from_there / self._profile.limits.ramp
            ramp = Step("ramp", "ramp", potential_v, 0, seconds, title="Ramping the potential")
            self.planned = self._append(ramp, self._potential_v).stop

    def hold(self, kind: str) -> None:
        """Until the next step is added."""
        self._append(Step(kind, kind, self._potential_v, 0, math.inf), self._potential_v)

    def cut(self, sample: int, reason: str) -> None:
        """Drop all that is planned from `sample` on."""
        while self.takes and self.takes[-1].start >= sample:
            self._potential_v = self.takes.pop().from_v
        if self.takes and self.takes[-1].stop > sample:
            self.takes[-1].cut(sample, reason)
            self._potential_v = float(self.takes[-1].potentials(sample - 1, sample)[0])
        self.drawn = min(self.drawn, sample)
        self.planned = min(self.planned, sample)

    def draw(self, until: int) -> Iterator[tuple[Floats, Floats32]]:
        """V0 and the noise, within the limits, for each sample before `until`."""
        while self.drawn < until:
            take = next((take for take in self.takes if take.stop > self.drawn), None)
            if take is None:
                self.hold("hold")
                continue
            if self._noise is None or self._noise[0] is not take:
                electrodes = self._profile.electrodes
                self._noise = take, StepNoise(take.step, electrodes, self._rate_hz, self._seed)
            potential = take.potentials(self.drawn, min(until, take.stop))
            noise = self._noise[1].draw(len(potential))
            applied, clipped = limit_noise(self._profile.limits, potential, noise)
            take.clipped += clipped
            self.drawn += len(potential)
            yield potential, applied

    def _append(self, step: Step, from_v: float) -> Take:
        if self.takes and self.takes[-1].stop == ENDLESS:
            self.cut(max(self.drawn, self.takes[-1].start), "")
        start = self.takes[-1].stop if self.takes else self.drawn
        measure_from = start + round(step.settle_s * self._rate_hz)
        stop = ENDLESS
        if math.isfinite(step.measure_s):
            stop = measure_from + max(round(step.measure_s * self._rate_hz), 1)
        clipped = np.zeros(self._profile.electrodes, np.int64)
        self.takes.append(Take(step, start, measure_from, stop, clipped, from_v))
        self._potential_v = step.potential_v
        return self.takes[-1]
