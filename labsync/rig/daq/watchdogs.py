"""The devices' watchdogs, which go to the safe state even if the whole computer stops."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import nidaqmx
from nidaqmx.constants import Level, WatchdogAOExpirState
from nidaqmx.types import AOExpirationState, DOExpirationState

from labsync.rig.daq.driver import Driver, quietly, task_name
from labsync.rig.daq.errors import (
    NEEDS_EVERY_LINE,
    NO_WATCHDOG,
    NOT_SUPPORTED,
    WATCHDOG_EXPIRED,
    explain,
)
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.safety import insist
from labsync.rig.daq.settings import CellSwitch, device_of

_FEED_EVERY_S = 0.1


@dataclass(frozen=True)
class _States:
    """What one device or chassis is to do when its watchdog expires."""

    outputs: list[Any] = field(default_factory=list)
    switch: list[Any] = field(default_factory=list)

    @property
    def parts(self) -> list[str]:
        return ["outputs"] * bool(self.outputs) + ["cell switch"] * bool(self.switch)


class Watchdogs:
    def __init__(self, driver: Driver, trial: bool = False) -> None:
        """A `trial` resets no device, and takes over no task on a server."""
        self._driver, self._trial = driver, trial
        self._tasks: list[Any] = []
        self._fed = 0.0
        #: What is guarded, by device.
        self.guarded: dict[str, str] = {}
        #: What a device has no means to guard, as "the outputs of Dev1".
        self.lacking: list[str] = []
        #: A sentence for each thing that a device could guard, and would not.
        self.refused: list[str] = []

    def arm(
        self, lines: Lines, potential_v: float, switch: CellSwitch | None, timeout_s: float
    ) -> None:
        """No other task may be reserved on a chassis while its watchdog starts."""
        volts, voltage = lines.to_volts(potential_v), WatchdogAOExpirState.VOLTAGE
        wanted = {
            owner: _States([AOExpirationState(lines.channels[n], volts[n], voltage) for n in own])
            for owner, own in self._driver.by_clock_owner(lines).items()
        }
        if switch is not None:
            owner = self._driver.clock_owner(device_of(switch.line))
            owner = next((known for known in wanted if known.lower() == owner.lower()), owner)
            off = DOExpirationState(switch.line, Level.LOW if switch.on == "high" else Level.HIGH)
            wanted[owner] = replace(wanted.get(owner, _States()), switch=[off])
        self.lacking, self.refused = [], []
        for owner, states in wanted.items():
            self._arm_most(owner, states, timeout_s)

    def _arm_most(self, owner: str, states: _States, timeout_s: float) -> None:
        """The driver does not tell what a device can guard, so each part is also tried alone."""
        if (error := self._try(owner, states, timeout_s)) is None:
            return
        alone = _States(switch=states.switch), _States(outputs=states.outputs)
        for part in (one for one in alone if one.parts):
            if part != states and owner not in self.guarded:
                if (own_error := self._try(owner, part, timeout_s)) is None:
                    continue
                self._note(owner, part, own_error)
            else:
                self._note(owner, part, error)

    def _note(self, owner: str, part: _States, error: Any) -> None:
        what = f"the {part.parts[0]} of {owner}"
        # Outside a chassis, as on X Series, a watchdog may know only digital lines.
        on_a_card = part.outputs and device_of(part.outputs[0].physical_channel) == owner
        unable = error.error_code in (NO_WATCHDOG, *NOT_SUPPORTED)
        if unable or (on_a_card and error.error_code != NEEDS_EVERY_LINE):
            self.lacking.append(what)
        else:
            self.refused.append(f"The watchdog refused to guard {what}. {explain(error)}")

    def _try(self, owner: str, states: _States, timeout_s: float) -> Exception | None:
        """Returns the first refusal, if none of the ways to ask was taken."""
        refusals = []
        for asked in self._ways_to_ask(states):
            start: Callable[[], None] = partial(self._start, owner, asked, timeout_s)
            try:
                start() if self._trial else insist(self._driver, owner, start, evict=False)
            except nidaqmx.DaqError as error:
                if error.error_code in WATCHDOG_EXPIRED:
                    raise
                refusals.append(error)
                if refusals[0].error_code != NEEDS_EVERY_LINE:
                    break
            else:
                self.guarded[owner] = " and ".join(states.parts)
                return None
        first: Exception = refusals[0]
        return first

    def _ways_to_ask(self, states: _States) -> Iterator[_States]:
        """Some modules want a state for every line. The others then stay, or else go to zero."""
        yield states
        outputs = self._other_lines(states.outputs, "ao_physical_chans")
        lines = self._other_lines(states.switch, "do_lines")
        for analog, level in (
            (WatchdogAOExpirState.NO_CHANGE, Level.NO_CHANGE),
            (WatchdogAOExpirState.VOLTAGE, Level.LOW),
        ):
            yield _States(
                states.outputs + [AOExpirationState(name, 0.0, analog) for name in outputs],
                states.switch + [DOExpirationState(name, level) for name in lines],
            )

    def _other_lines(self, states: list[Any], kind: str) -> list[str]:
        """Those of the same modules, or the same port."""
        used = {state.physical_channel.lower() for state in states}
        groups = {name.rpartition("/")[0] for name in used}
        return [
            name
            for device in sorted(set(map(device_of, used)))
            for name in getattr(self._driver.device(device), kind).channel_names
            if name.lower() not in used and name.lower().rpartition("/")[0] in groups
        ]

    def _start(self, owner: str, states: _States, timeout_s: float) -> None:
        first = device_of((states.outputs + states.switch)[0].physical_channel)
        name = "" if self._trial else task_name("watchdog", first)
        task = self._driver.watchdog(owner, name, timeout_s)
        try:
            if states.outputs:
                task.cfg_watchdog_ao_expir_states(states.outputs)
            if states.switch:
                task.cfg_watchdog_do_expir_states(states.switch)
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
