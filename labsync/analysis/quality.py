"""What was found out about one channel in one trial."""

from dataclasses import dataclass
from typing import Literal

from labsync.analysis.flags import Flag

#: "followed" is a subtraction whose lag or gain had to be followed through the trial.
Cleaning = Literal["none needed", "subtracted", "followed", "band-pass"]


@dataclass(frozen=True)
class Quality:
    cleaning: Cleaning = "none needed"
    #: Current per unit of noise. It, the lag and the drift are None if no noise was found.
    gain: float | None = None
    #: How long after its noise the current was recorded.
    lag_s: float | None = None
    #: How fast that lag grows, in millionths.
    drift_ppm: float | None = None
    #: The share of the current's noise, by amplitude, that the subtraction left.
    noise_left: float | None = None
    #: The standard deviation of the recorded noise. None if it was not recorded.
    noise_amplitude: float | None = None
    flags: tuple[Flag, ...] = ()
