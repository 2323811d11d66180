"""Which channels are unfit.

A flag takes a pair out of the tests, so it must not depend on how synchronized the pair is.
Coupled electrodes damp each other while out of phase, and such dips are no fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from labsync.analysis.spectrum import FEWEST_CYCLES
from labsync.base.arrays import Bools, Floats32

FlagKind = Literal[
    "flat",
    "clipped",
    "not oscillating",
    "not finite",
    "ringing",
    "inverted",
    "unclear phase",
    "noise left",
    "partly used",
    "too short",
]

_CLIPPED_SHARE = 0.002
_FLAT_SHARE = 0.1
_SILENT_SHARE = 0.5
_STRETCHES = 16
# Successive values of mere measurement noise differ by √2 standard deviations.
_WHITE = 1.2


@dataclass(frozen=True)
class Flag:
    """A doubt. `text` completes a sentence that starts with a channel's name, or "the trial"."""

    kind: FlagKind
    text: str
    #: Otherwise the trial stays in the tests, and is only doubted.
    leaves_out: bool = True
    #: The channel's place in its group. None if the doubt concerns the whole trial.
    channel: int | None = None

    def sentence(self, names: Sequence[str]) -> str:
        """Without a capital or a full stop, so that several can be joined."""
        return f"{'the trial' if self.channel is None else names[self.channel]} {self.text}"


@dataclass
class Health:
    """What the raw samples of one channel show, gathered piece by piece."""

    finite: bool = True
    samples: int = 0
    clipped: int = 0
    #: The range of each of some equal stretches; infinite where there is more than white noise.
    swings: list[float] = field(default_factory=list)

    def add(self, current: Floats32) -> None:
        self.samples += len(current)
        self.clipped += _piled_up(current, current.max()) + _piled_up(current, current.min())
        if length := len(current) // _STRETCHES:
            stretches = current[: length * _STRETCHES].reshape(-1, length)
            swings = np.ptp(stretches, axis=1)
            glances = stretches[:, :: max(1, length // 512)]
            self.swings += np.where(_is_white(glances), swings, np.inf).tolist()

    def flag(
        self, signal: Floats32, rate_hz: float, peak_hz: float | None, *, has_noise: bool
    ) -> Flag | None:
        """`signal` is the cleaned current, which `has_noise` still if that was not recorded."""
        if not self.finite:
            return Flag("not finite", "has samples that are not numbers")
        if self.clipped > _CLIPPED_SHARE * self.samples:
            share = self.clipped / self.samples
            return Flag("clipped", f"is clipped in {100 * share:.1f} % of its samples")
        if peak_hz is not None:
            return self._lapses(signal, round(2 * rate_hz / peak_hz))
        if has_noise and (signal != signal[:1]).any():
            return Flag("not oscillating", "shows no oscillation that stands out of the noise")
        if len(signal) > 40 and _is_white(signal[None])[0]:
            return Flag("flat", "is flat")
        cycles, seconds = FEWEST_CYCLES + 1, len(signal) / rate_hz
        text = f"shows no oscillation of {cycles} or more cycles in {seconds:.4g} s"
        return Flag("not oscillating", text)

    def _lapses(self, signal: Floats32, stretch: int) -> Flag | None:
        """Flag an oscillation that is there for only a part of the time."""
        swings = np.ptp(signal[: len(signal) // stretch * stretch].reshape(-1, stretch), axis=1)
        full = np.sort(swings)[int(0.95 * len(swings))]
        if (share := np.mean(np.less(self.swings, 0.15 * full))) > _FLAT_SHARE:
            return Flag("flat", f"is flat for {100 * share:.0f} % of the time")
        if (share := np.mean(swings < 0.1 * full)) > _SILENT_SHARE:
            return Flag(
                "not oscillating", f"does not oscillate for {100 * share:.0f} % of the time"
            )
        return None


def _is_white(rows: Floats32) -> Bools:
    shifted = (rows - rows[:, :1]).astype(np.float64)
    steps = np.diff(shifted, axis=1, prepend=0)
    return np.asarray(steps.std(axis=1) >= _WHITE * shifted.std(axis=1))


def _piled_up(current: Floats32, extreme: np.float32) -> int:
    """How many samples sit at this extreme, if far more do than a rounded crest would put there."""
    count = int(np.count_nonzero(current == extreme))
    if count < max(3, _CLIPPED_SHARE / 4 * len(current)) or count == len(current):
        return 0
    distance = np.abs(current - extreme)
    distance = distance[distance > 0]
    if distance.max() < 8 * distance.min():
        return 0  # A few steps of the converter in all: flat, rather than clipped.
    near = np.count_nonzero(distance <= max(1.5 * distance.min(), 5e-4 * distance.max()))
    return count if count > 4 * near else 0
