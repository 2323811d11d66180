"""How promptly this computer serves its devices. Only the safe potential is played."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.progress import Progress, portion
from labsync.rig.contract import StreamBroken
from labsync.rig.pace import Pace, fewest_rows

if TYPE_CHECKING:
    from labsync.rig.daq.devices import Devices

#: Longer than any stall that a read would wait for.
_AMPLE_LEAD_S = 4.0
_TRIES = 4
#: Half a period of the nickel cell. Nothing longer is worth trying.
_LONGEST_DELAY_S = 1.0
_PROGRESS_EVERY_S = 0.25


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    watched_s: float
    oversampling: int
    #: For each electrode, from a tick of the devices' clock to its conversion.
    converted_after_s: tuple[float, ...]
    #: The longest time from the start of a sample until it was read and answered.
    longest_stall_s: float
    #: The shortest delay of feedback that then held for `watched_s`. None if none that was tried.
    feedback_samples: int | None

    @property
    def read_at_s(self) -> Floats:
        """By electrode, the times into a sample of all its conversions."""
        ticks_s = np.arange(self.oversampling) / self.oversampling / self.rate_hz
        times_s: Floats = np.add.outer(self.converted_after_s, ticks_s)
        return times_s

    @property
    def feedback_delay_s(self) -> float | None:
        return self.feedback_samples / self.rate_hz if self.feedback_samples else None


def measure_timing(devices: "Devices", rate_hz: float, watch_s: float, tell: Progress) -> Timing:
    """Watch a stream that cannot run dry, then try the shortest delay that it promises."""
    try:
        ample = round(_AMPLE_LEAD_S * rate_hz)
        pace = Pace(rate_hz, ample, fewest=1)
        _loop(devices, rate_hz, ample, pace, watch_s, portion(tell, 0, 0.5), "Watching the timing")
        stream = devices.stream
        stall_s = ample / stream.rate_hz - stream.least_margin_s
        return Timing(
            stream.rate_hz,
            watch_s,
            stream.oversampling,
            tuple(stream.converted_after_s),
            stall_s,
            _shortest_delay(devices, rate_hz, stall_s, watch_s, portion(tell, 0.5, 1)),
        )
    finally:
        devices.end_stream()


def _shortest_delay(
    devices: "Devices", rate_hz: float, stall_s: float, watch_s: float, tell: Progress
) -> int | None:
    least = 2
    while least - fewest_rows(least) + 1 <= stall_s * rate_hz:
        least += 1
    delays = [1] * devices.has_single_point() + [math.ceil(least * 1.5**n) for n in range(_TRIES)]
    for delay in (one for one in delays if one <= _LONGEST_DELAY_S * rate_hz):
        doing = f"Trying feedback at {1e3 * delay / rate_hz:g} ms"
        try:
            _loop(devices, rate_hz, delay, Pace(rate_hz, delay), watch_s, tell, doing)
        except StreamBroken:
            continue
        return delay
    return None


def _loop(
    devices: "Devices",
    rate_hz: float,
    lead: int,
    pace: Pace,
    watch_s: float,
    tell: Progress,
    doing: str,
) -> None:
    tell(0.0, doing)
    rate_hz = devices.prepare(rate_hz, lead, feedback=True)
    safe_v = np.full((lead, devices.profile.electrodes), devices.safe_v)
    devices.write(safe_v)
    devices.start(switch_on=False)
    done, told_s = 0, 0.0
    while (played_s := done / rate_hz) < watch_s:
        devices.read(rows := pace.rows())
        pace.note(rows)
        devices.write(safe_v[:rows])
        done += rows
        if played_s > told_s + _PROGRESS_EVERY_S:
            told_s = played_s
            tell(played_s / watch_s, doing)
