"""Untimed output: the cell switch, the safe potential, and the watchdog that stands in for us."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import Level, WatchdogAOExpirState
from nidaqmx.stream_writers import AnalogMultiChannelWriter, DigitalSingleChannelWriter
from nidaqmx.types import AOExpirationState, DOExpirationState

from labsync.rig.contract import RigError
from labsync.rig.daq.driver import Driver, add_outputs, quietly, task_name
from labsync.rig.daq.errors import RESERVED, WATCHDOG_EXPIRED
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.settings import CellSwitch, device_of

_log = logging.getLogger(__name__)

_WRITE_S = 2.0
#: How long the driver is given to notice that a task's process has died.
_RELEASE_S = 0.5
_FEED_EVERY_S = 0.1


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


class Watchdogs:
    """Takes the outputs to their safe state even if the whole computer stops."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._tasks: list[Any] = []
        self._fed = 0.0
        #: What is guarded, by device.
        self.guarded: dict[str, str] = {}

    def arm(
        self, lines: Lines, potential_v: float, switch: CellSwitch | None, timeout_s: float
    ) -> None:
        """No other task may be reserved on a chassis while its watchdog starts."""
        volts = lines.to_volts(potential_v)
        analog = {
            owner: [
                AOExpirationState(lines.channels[n], float(volts[n]), WatchdogAOExpirState.VOLTAGE)
                for n in columns
            ]
            for owner, columns in self._driver.by_clock_owner(lines).items()
        }
        digital = {}
        if switch is not None:
            owner = self._driver.clock_owner(device_of(switch.line))
            owner = next((known for known in analog if known.lower() == owner.lower()), owner)
            off = Level.LOW if switch.on == "high" else Level.HIGH
            digital[owner] = [DOExpirationState(switch.line, off)]
        for owner in analog | digital:
            outputs, switches = analog.get(owner, []), digital.get(owner, [])
            # The driver does not tell what a device can guard. X Series guard only digital lines.
            if not self._try(owner, outputs, switches, timeout_s) and outputs and switches:
                self._try(owner, [], switches, timeout_s)

    def _try(self, owner: str, outputs: list[Any], switches: list[Any], timeout_s: float) -> bool:
        try:
            start = partial(self._start, owner, outputs, switches, timeout_s)
            insist(self._driver, owner, start, evict=False)
        except nidaqmx.DaqError as error:
            _log.info("No watchdog on %s: %s", owner, error)
            return False
        parts = {"outputs": outputs, "cell switch": switches}
        self.guarded[owner] = " and ".join(part for part, states in parts.items() if states)
        return True

    def _start(self, owner: str, outputs: list[Any], switches: list[Any], timeout_s: float) -> None:
        name = task_name("watchdog", device_of((outputs + switches)[0].physical_channel))
        task = self._driver.watchdog(owner, name, timeout_s)
        try:
            if outputs:
                task.cfg_watchdog_ao_expir_states(outputs)
            if switches:
                task.cfg_watchdog_do_expir_states(switches)
            task.start()
            # This shows an earlier expiry, after which an X Series ignores digital writes.
            task.reset_timer()
        except nidaqmx.DaqError:
            task.close()
            raise
        self._tasks.append(task)

    def feed(self) -> None:
        if time.monotonic() - self._fed >= _FEED_EVERY_S:
            for task in self._tasks:
                task.reset_timer()
            self._fed = time.monotonic()

    def close(self) -> None:
        self.guarded = {}
        while self._tasks:
            with quietly("closing a watchdog"):
                self._tasks.pop().close()
