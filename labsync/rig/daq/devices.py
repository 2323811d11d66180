"""A profile's NI devices as one whole."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import nidaqmx

from labsync.base.arrays import Floats
from labsync.rig.contract import RigError, StreamBroken
from labsync.rig.daq.driver import Driver, quietly
from labsync.rig.daq.errors import BARRED_BY_WATCHDOG, explain, explained
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.safety import hold, insist, set_switch
from labsync.rig.daq.settings import device_of
from labsync.rig.daq.single_point import SinglePointStream, has_single_point
from labsync.rig.daq.stream import Stream
from labsync.rig.daq.watchdogs import Watchdogs
from labsync.rig.profile import Profile

#: Time for a relay to close, so that the first sample meets a connected cell.
_SWITCH_S = 0.02


class Devices:
    def __init__(self, profile: Profile, server: str | None) -> None:
        assert profile.outputs is not None
        assert profile.inputs is not None
        self.profile = profile
        self.driver = Driver(server)
        self.outputs, self.inputs = Lines(profile.outputs), Lines(profile.inputs)
        self._sections = self.driver, profile.daq, profile.outputs, profile.inputs
        self.new_stream = partial(Stream, *self._sections)
        self.stream = self.new_stream()
        self.watchdogs = Watchdogs(self.driver)
        self._switch = profile.cell_switch
        self._switch_devices = [device_of(self._switch.line)] if self._switch else []
        # With a source for V0, the lines carry only noise.
        self.safe_v = 0.0 if profile.source else profile.safe.potential
        self.driver.after_reset = self._switch_off_again

    def _switch_off_again(self) -> None:
        """A reset takes the line low, so such a switch must not wait for the other steps."""
        if self._switch is not None and self._switch.on == "low":
            with quietly("switching off after a reset"):
                set_switch(self.driver, self._switch, on=False)

    def arm(self, watchdogs: Watchdogs) -> None:
        timeout_s = self.profile.daq.watchdog_timeout
        watchdogs.arm(self.outputs, self.safe_v, self._switch, timeout_s)

    @property
    def warnings(self) -> tuple[str, ...]:
        hazard = self._switch.hazard if self._switch else None
        return tuple(filter(None, [*self.watchdogs.refused, hazard]))

    def open(self) -> None:
        with explained():
            self._go_safe()
            self._clear_the_rest()
            if self.profile.daq.watchdog:
                self.arm(self.watchdogs)
            try:
                self._go_safe()  # Again, after any reset, and to prove that a watchdog allows it.
            except nidaqmx.DaqError as error:
                if error.error_code != BARRED_BY_WATCHDOG:
                    raise
                self.watchdogs.close()
                self.watchdogs.refused.append(
                    f"No watchdog is armed, since it would bar the outputs. {explain(error)}"
                )
                self._go_safe()

    def _go_safe(self) -> None:
        for _, step in self._steps_to_safety(evict=False):
            step()

    def prepare(self, rate_hz: float, ahead_samples: int, feedback: bool = False) -> float:
        self.end_stream()
        with explained():
            if feedback and ahead_samples == 1:
                if not self.has_single_point():
                    raise RigError(
                        "These devices cannot answer within one sample, which takes NI's "
                        "hardware-timed single point. Use a longer delay."
                    )
                self.stream = SinglePointStream(*self._sections)
            # Closing the last stream fails if a server was too slow to answer.
            self.driver.clear_left_over("out", list(self.outputs.by_device()))
            self.driver.clear_left_over("in", list(self.inputs.by_device()))
            self.stream.prepare(rate_hz, ahead_samples, feedback, self.watchdogs.feed)
        return self.stream.rate_hz

    def has_single_point(self) -> bool:
        with explained():
            return has_single_point(self.driver, self.outputs, self.inputs)

    def start(self, switch_on: bool = True) -> None:
        with explained():
            if self._switch is not None and switch_on:
                set_switch(self.driver, self._switch, on=True)
                time.sleep(_SWITCH_S)
            self.stream.start()

    def write(self, potentials_v: Floats) -> None:
        with explained():
            self.watchdogs.feed()
            self.stream.write(potentials_v)

    def read(self, samples: int) -> Floats:
        with explained():
            self.watchdogs.feed()
            return self.stream.read(samples)

    def backlog(self) -> int:
        # A broken stream is for the next read to report.
        with suppress(StreamBroken), explained():
            self.watchdogs.feed()
            return self.stream.backlog()
        return 0

    def end_stream(self) -> None:
        ended, self.stream = self.stream, self.new_stream()
        ended.close()

    def make_safe(self) -> list[str]:
        resets = self.driver.resets
        unconfirmed = self._try_every_step()
        if self.driver.resets > resets:  # A reset undoes the steps before it.
            unconfirmed = self._try_every_step()
        if not unconfirmed:  # Otherwise a watchdog is the last hope, and is left to expire.
            with quietly("clearing tasks"):
                self._clear_the_rest()
        return unconfirmed

    def _try_every_step(self) -> list[str]:
        unconfirmed = []
        for doubt, step in self._steps_to_safety(evict=True):
            try:
                step()
            except nidaqmx.errors.Error as error:
                unconfirmed.append(f"{doubt}. {explain(error)}")
            except RigError as error:
                unconfirmed.append(f"{doubt}. {error}")
        return unconfirmed

    def _steps_to_safety(self, evict: bool) -> list[tuple[str, Callable[[], None]]]:
        """In order, each with what is in doubt if it fails."""
        steps: list[tuple[str, Callable[[], None]]] = []
        if self._switch is not None:
            switch_off = partial(set_switch, self.driver, self._switch, on=False)
            step = partial(insist, self.driver, self._switch_devices[0], switch_off, evict=evict)
            steps.append((f"The cell switch on {self._switch.line} may still be on", step))
        for device, columns in self.outputs.by_device().items():
            step = partial(self._hold_safe, device, columns, evict)
            steps.append((f"The outputs of {device} may still hold a potential", step))
        return steps

    def _hold_safe(self, device: str, columns: list[int], evict: bool) -> None:
        self.end_stream()
        with quietly("clearing a task"):
            self.driver.clear_left_over("out", [device])
        write = partial(hold, self.driver, self.outputs, columns, self.safe_v)
        insist(self.driver, device, write, evict=evict)

    def _clear_the_rest(self) -> None:
        self.watchdogs.close()
        self.driver.clear_left_over("watchdog", [*self.outputs.by_device(), *self._switch_devices])
        self.driver.clear_left_over("in", list(self.inputs.by_device()))

    def close(self) -> None:
        """A watchdog that `make_safe` did not clear stays armed."""
        self.end_stream()
        self.driver.close()
