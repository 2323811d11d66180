"""All that the engine knows of a rig.

The engine calls, from one thread:

    open, poll..., prepare, write, start, (write, read, poll)..., stop, make_safe, close

and after a `StreamBroken` it goes on with stop, prepare, write, start. It ramps V0, clips the
noise and watches the currents itself, so a rig enforces no limits of the profile.

Feedback coupling is optional. A rig offers it by overriding `prepare_feedback`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from labsync.base.arrays import Floats, Floats32
from labsync.base.errors import RunError
from labsync.base.settings import Problem
from labsync.protocol.steps import Pair
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.rig.feedback_law import Law


class RigError(RunError):
    """The rig cannot go on. The message says what happened and what to do."""


class StreamBroken(RigError):
    """Samples were lost, as by an underflow or overrun, but the stream can be started anew."""


@dataclass(frozen=True)
class RigOptions:
    """What a run tells its rig. It passes between processes as JSON."""

    #: Decides a simulated cell, unless the profile fixes one.
    seed: int = 0
    #: False lets an emulated clock run as fast as it is read.
    real_time: bool = True
    #: Puts resistors in the place of a simulated cell, for the doctor.
    dummy_cell: bool = False
    #: Filled in by `Rig.provide`.
    addresses: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Clock:
    #: The rate that the device really chose.
    rate_hz: float
    #: True if samples come whether or not they are read. Otherwise the engine sets the pace.
    free_running: bool
    #: How it samples, as JSON values, for the record.
    settings: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    name: str
    value: float
    unit: str


@dataclass(frozen=True)
class RigStatus:
    #: Those taken since the last poll.
    readings: tuple[Reading, ...] = ()
    #: Those that hold now.
    warnings: tuple[str, ...] = ()
    #: Why measuring must wait, as for the bath. It delays the start, and later pauses the run.
    waiting_for: str | None = None
    #: Samples acquired but not yet read.
    backlog: int = 0


class Rig(ABC):
    """Arrays are (samples, electrodes), in volts at the electrode and in amperes."""

    #: True if no real cell is behind it. Such a rig has the cell of `profile.cell`.
    simulated: ClassVar[bool] = False

    def __init__(self, profile: Profile, options: RigOptions) -> None:
        """Load the drivers, but touch no device."""
        self.profile = profile
        self.options = options

    @classmethod
    @contextmanager
    def provide(cls, profile: Profile, options: RigOptions) -> Iterator[RigOptions]:
        """Keep up whatever must outlive the engine, such as an emulator."""
        yield options

    @classmethod
    def resources(cls, profile: Profile) -> Sequence[str]:
        """Names of the things that only one run may hold at a time."""
        return (f"{profile.backend} {profile.name}",)

    @classmethod
    def problems(cls, profile: Profile) -> Sequence[Problem]:
        """What this back end finds wrong in a profile, without touching a device."""
        return ()

    @abstractmethod
    def open(self) -> Mapping[str, object]:
        """Connect, leave the cell off, and return the settings to record, as JSON values."""

    @abstractmethod
    def prepare(self, rate_hz: float, buffer_samples: int) -> Clock:
        """Set up a stream. The engine never writes more than `buffer_samples` past its reading."""

    def prepare_feedback(self, rate_hz: float, delay_samples: int) -> Clock:
        """Set up a stream whose output k + `delay_samples` is computed from its input k.

        The engine writes that many rows and starts. It then reads a few rows and writes as many,
        over and over. A row that comes too late must raise `StreamBroken`, and never play late.
        """
        raise RigError("This rig cannot couple by feedback. Use cross resistors.")

    def run_loop(
        self, law: "Law", potential_v: Floats, noise_v: Floats32
    ) -> tuple[Floats, Floats32] | None:
        """A simulated rig's shortcut for those reads and writes: the currents, and the feedback."""
        return None

    @classmethod
    def offers_feedback(cls) -> bool:
        return cls.prepare_feedback is not Rig.prepare_feedback

    @abstractmethod
    def write(self, potential_v: Floats, noise_v: Floats) -> None:
        """Queue all of it: one V0 for each sample, and each electrode's noise on top."""

    @abstractmethod
    def start(self) -> None:
        """Switch the cell on, unless it is on, and start the clock."""

    @abstractmethod
    def read(self, samples: int) -> Floats:
        """Exactly the next `samples` currents, or an error within 2 s of when they were due."""

    @abstractmethod
    def stop(self) -> None:
        """End the stream and drop what is queued. The cell stays on."""

    @abstractmethod
    def wire(self, pairs: Sequence[Pair]) -> bool:
        """Set these cross resistors and open all others. False if the operator must do some.

        Each is a pair, and in a network several share an electrode. It may be slow: on a
        free-running clock it is called from a second thread.
        """

    def wiring_notes(self) -> Sequence[str]:
        """Sentences for the operator on what the last `wire` did by itself, or could not undo."""
        return ()

    @abstractmethod
    def make_safe(self) -> Sequence[str]:
        """Go to the profile's safe state at once, and return what could not be confirmed.

        It tries every means and never raises. It also works without `open`, and after the
        process that held the rig was killed.
        """

    def poll(self) -> RigStatus:
        """Never waits for an instrument. A `RigError` from here ends the run."""
        return RigStatus()

    @abstractmethod
    def close(self) -> None:
        """Let go of the devices, whatever state they are in. Never raises."""
