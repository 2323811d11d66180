"""Untimed output: the cell switch and the safe potential."""

import time
from collections.abc import Callable

import nidaqmx
import numpy as np
from nidaqmx.stream_writers import AnalogMultiChannelWriter, DigitalSingleChannelWriter

from labsync.rig.contract import RigError
from labsync.rig.daq.driver import Driver, add_outputs
from labsync.rig.daq.errors import RESERVED, WATCHDOG_EXPIRED
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.settings import CellSwitch

_WRITE_S = 2.0
#: How long the driver is given to notice that a task's process has died.
_RELEASE_S = 0.5


def set_switch(driver: Driver, switch: CellSwitch, on: bool) -> None:
    """The line keeps its level after the task, so nothing stays reserved if we are killed."""
    with driver.brief_task() as task:
        task.do_channels.add_do_chan(switch.line)
        writer = DigitalSingleChannelWriter(task.out_stream)
        if writer.write_one_sample_one_line(on == (switch.on == "high"), _WRITE_S) != 1:
            raise RigError(f"{switch.line} did not take the level.")


def hold(driver: Driver, lines: Lines, columns: list[int], potential_v: float) -> None:
    volts = np.ascontiguousarray(lines.to_volts(potential_v)[columns])
    with driver.brief_task() as task:
        add_outputs(task, lines, columns)
        if AnalogMultiChannelWriter(task.out_stream).write_one_sample(volts, _WRITE_S) != 1:
            raise RigError("The outputs did not take the potential.")


def insist(driver: Driver, device: str, write: Callable[[], None], *, evict: bool) -> None:
    """Write, and if need be reset the device: after its watchdog, or to `evict` another task."""
    give_up = time.monotonic() + _RELEASE_S
    while True:
        try:
            return write()
        except nidaqmx.DaqError as error:
            if error.error_code in RESERVED and time.monotonic() < give_up:
                time.sleep(0.05)
            elif error.error_code in WATCHDOG_EXPIRED or (evict and error.error_code in RESERVED):
                break
            else:
                raise
    driver.reset(device)
    return write()
