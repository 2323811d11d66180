"""When the inputs are converted, and how many conversions are averaged into one sample.

To oversample, the shared clock runs faster and each output row is repeated. The mean over exactly
one period has no gain at multiples of the sample rate, the very frequencies that alias to 0 Hz.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import nidaqmx
from nidaqmx.constants import DigitalWidthUnits

from labsync.rig.daq.driver import Driver, optional, quietly
from labsync.rig.daq.lines import Lines

_MOST_OVERSAMPLING = 8
#: Over all inputs. More would load the bus and the computer for little gain.
_MOST_VALUES_PER_S = 100_000
#: The driver adds this to each conversion, for the multiplexer to settle.
_PADDING_S = 10e-6
#: Where there is time it gets longer, so that no channel shows a ghost of the one before.
_UNHURRIED_S = 40e-6
#: Shares of one tick of the clock. The scan ends before the next step, and starts well after one.
_UNHURRIED_SHARE, _OVERSAMPLED_SHARE, _LAST_SHARE = 0.3, 0.6, 0.95


@dataclass(frozen=True)
class Scanner:
    """The converter of one device or module."""

    columns: list[int]
    #: From one channel to the next. Zero if each channel has a converter of its own.
    step_s: float


def fastest_hz(device: Any, kind: str, channels: int) -> float:
    """Zero for outputs without a sample clock."""
    if kind == "ao":
        return float(device.ao_max_rate) if device.ao_samp_clk_supported else 0.0
    shared_by = 1 if optional(device, "ai_simultaneous_sampling_supported") else channels
    return float(device.ai_max_multi_chan_rate) / shared_by


def scanners_of(driver: Driver, inputs: Lines) -> list[Scanner]:
    scanners = []
    for name, columns in inputs.by_device().items():
        device = driver.device(name)
        at_once = optional(device, "ai_simultaneous_sampling_supported")
        step_s = 0.0 if at_once else 1 / device.ai_max_multi_chan_rate + _PADDING_S
        scanners.append(Scanner(columns, step_s))
    return scanners


def possible_oversampling(
    driver: Driver, outputs: Lines, inputs: Lines, scanners: Sequence[Scanner], rate_hz: float
) -> Iterator[int]:
    """The factors above 1 that leave each scan its time, the largest first."""
    most_hz = [_MOST_VALUES_PER_S / len(inputs.channels)]
    for kind, lines in (("ao", outputs), ("ai", inputs)):
        most_hz += [
            fastest_hz(driver.device(name), kind, len(columns))
            for name, columns in lines.by_device().items()
        ]
    most_hz += [
        _OVERSAMPLED_SHARE / (one.step_s * len(one.columns)) for one in scanners if one.step_s
    ]
    yield from range(min(int(min(most_hz) / rate_hz), _MOST_OVERSAMPLING), 1, -1)


def place_scan(
    task: Any, scanners: Sequence[Scanner], tick_s: float, middle_s: float
) -> dict[int, float]:
    """Centre the scan on `middle_s` after the clock's edge, or as late as the tick allows.

    Returns when each column is converted, after that edge.
    """
    count = max(len(one.columns) for one in scanners)
    least_s = max(one.step_s for one in scanners)
    step_s = least_s and max(least_s, min(_UNHURRIED_SHARE * tick_s / count, _UNHURRIED_S))
    delay_s = min(middle_s - step_s * count / 2, _LAST_SHARE * tick_s - step_s * count)
    if delay_s <= 0:  # The driver spreads such a scan over the whole tick.
        step_s, delay_s = min(least_s, tick_s / count), 0.0
    else:
        if step_s and not _offer(task, ai_conv_rate=1 / step_s):
            step_s = least_s
        seconds = DigitalWidthUnits.SECONDS
        if not _offer(
            task, delay_from_samp_clk_delay_units=seconds, delay_from_samp_clk_delay=delay_s
        ):
            delay_s = 0.0
    return {n: delay_s + place * step_s for one in scanners for place, n in enumerate(one.columns)}


def _offer(task: Any, **settings: object) -> bool:
    """Not every device takes these. It may say so only when the task is verified, as by a query."""
    try:
        for name, value in settings.items():
            setattr(task.timing, name, value)
        _ = task.timing.samp_clk_rate
    except nidaqmx.DaqError:
        for name in settings:
            with quietly(f"taking back {name}"):
                delattr(task.timing, name)
        return False
    return True
