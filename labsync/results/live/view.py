"""All that is shown of a run while it is recorded, as plain values."""

from dataclasses import dataclass, replace
from typing import Literal

from labsync.base.arrays import Floats, Floats32
from labsync.protocol.steps import Pair, Step
from labsync.storage.run_records import Event, Header, Live, SlowReading, TrialRecord

State = Literal["unknown", "oscillating", "not oscillating", "clipped", "dead"]
#: Currents reach this share beyond the window, so that a plot may scroll behind the newest sample.
SCROLL_MARGIN = 0.4


@dataclass(frozen=True)
class Health:
    state: State = "unknown"
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Currents:
    """Without feed-through, and averaged down to a few hundred points."""

    #: On the run's sample clock.
    time_s: Floats
    currents_a: Floats32
    #: Each current about its mean, in units of `lane_a`, within a lane of its own.
    lanes: Floats32
    lane_a: float


@dataclass(frozen=True)
class PairPhase:
    """A pair in the segment under way. Times count from the start of its measured part."""

    origin_s: float
    #: A range for the time axis, which grows in steps.
    span_s: tuple[float, float]
    #: Times and values, between −π and π, with a NaN at each jump.
    phi: tuple[Floats, Floats]
    synchronized_s: Floats
    #: Times, and R² up to each. It is NaN while the pair settles.
    running_r2: tuple[Floats, Floats]


@dataclass(frozen=True)
class GroupView:
    """A pair or group in the trial under way."""

    group: Pair
    condition: str
    amplitude_v: float
    #: Over the measured part so far, and over its last few cycles. None without phases.
    r2: float | None
    latest_r2: float | None


@dataclass(frozen=True)
class Series:
    """V0 or a slow reading over the whole run, in a few hundred points."""

    name: str
    unit: str
    #: On the run's sample clock.
    time_s: Floats
    values: Floats


@dataclass(frozen=True)
class Focus:
    """What the viewer wants to see. Without a pair, the first two electrodes being played."""

    pair: tuple[int, int] | None = None
    window_s: float = 30.0


@dataclass(frozen=True)
class Signals:
    """Any of this could give a condition away."""

    currents: Currents
    #: The focused pair's noise over the last moment, as (samples, 2).
    noise_v: Floats32
    phase: PairPhase | None
    trial: TrialRecord | None
    #: Pairs that locked, or drifted apart, in their latest trial without noise.
    warnings: tuple[str, ...]
    #: Empty between trials.
    overview: tuple[GroupView, ...] = ()


@dataclass(frozen=True)
class LiveView:
    header: Header
    live: Live
    rate_hz: float
    samples: int
    potential_v: float | None
    #: Those wired now.
    pairs: tuple[Pair, ...]
    focused: tuple[int, int]
    #: The schedule, once the pairs are known, and how many of its steps are done.
    steps: tuple[Step, ...]
    steps_done: float
    health: tuple[Health, ...]
    #: The latest of each kind.
    readings: tuple[SlowReading, ...]
    #: The timed log of all that happened.
    events: tuple[Event, ...]
    #: Of the rig and the electrodes.
    warnings: tuple[str, ...]
    signals: Signals | None
    #: V0 first, and then each slow reading.
    history: tuple[Series, ...] = ()

    @property
    def recorded_s(self) -> float:
        return self.samples / self.rate_hz

    def blinded(self) -> "LiveView":
        """Even a cleaned current shows whether noise is on."""
        health = tuple(Health(one.state) for one in self.health)
        return replace(self, signals=None, health=health)
