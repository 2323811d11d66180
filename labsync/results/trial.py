"""What goes into an analysis, whatever the samples were stored in."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path

from labsync.base.arrays import Signal
from labsync.results.setting import Setting

#: Gives (currents, noise) for a range of samples counted from the trial's start, each as
#: (samples, channels). The noise is None if it was not recorded, and zero if none was applied.
ReadSamples = Callable[[int, int], tuple[Signal, Signal | None]]


@dataclass(frozen=True)
class Trial:
    """One group of electrodes under one condition: a pair, an array, or one electrode alone.

    Successive trials with the same `read` are read together.
    """

    #: The name of the run or recording.
    source: str
    #: Equal in two trials if they are of the same electrodes.
    identity: Hashable
    label: str
    channels: tuple[str, ...]
    condition: str | None
    amplitude_v: float | None
    rate_hz: float
    samples: int
    read: ReadSamples = field(compare=False, repr=False)
    #: The group's places among the channels that `read` gives.
    columns: tuple[int, ...] = (0, 1)
    start_s: float = 0.0
    #: The currents are in amperes and the noise in volts, not in units unknown.
    in_si_units: bool = True
    #: The number that the source gives the pair, and its electrodes' numbers.
    number: int | None = None
    electrodes: tuple[int, ...] | None = None
    cross_ohm: float | None = None
    clipped_noise_samples: int = 0
    #: The user's reason for leaving the pair out.
    excluded: str | None = None
    path: Path | None = None
    #: Set only where they were scanned. Tests are kept apart by them.
    coupling: float | None = None
    potential_v: float | None = None
    #: What its reader had to assume, as clauses without a capital or a full stop.
    doubts: tuple[str, ...] = ()
    #: Its samples are averages of those recorded, so the noise looks weaker than it was.
    decimated: bool = False
    #: The name of the cell that its electrodes are in, if that is known.
    cell: str | None = None
    #: How late each input is, as other trials show. It serves if this one's noise does not tell.
    lags_s: tuple[float, ...] | None = None
    #: Filter it after the cleaning, as the trials that it is compared with had to be.
    band_pass: bool = False

    @property
    def setting(self) -> Setting:
        return Setting(self.amplitude_v, self.coupling, self.potential_v)
