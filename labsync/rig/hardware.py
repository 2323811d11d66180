"""The real rig: NI-DAQmx devices and VISA instruments."""

import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, Any

from labsync.base.arrays import Floats
from labsync.base.progress import Progress
from labsync.base.settings import Problem
from labsync.protocol.steps import Pair
from labsync.rig.background import in_background
from labsync.rig.checks import Check, probe
from labsync.rig.contract import Clock, Reading, Rig, RigOptions, RigStatus
from labsync.rig.daq.settings import device_of
from labsync.rig.daq.timing import Timing, measure_timing
from labsync.rig.priority import Priority
from labsync.rig.problems import hardware_problems
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.rig.visa.instruments import Wiring

#: How long `make_safe` waits for confirmation, which delays no output. An engine must be done
#: before its guardian takes it for hung. The guardian then tries again, with time for a reset.
_CONFIRM_IN_A_RUN_S = 2.5
_CONFIRM_S = 10.0
_CLOSE_S = 0.5
WRITE_MARGIN = "write margin"


class HardwareRig(Rig):
    _real_time = True

    def __init__(self, profile: Profile, options: RigOptions) -> None:
        # The drivers take a second to load, which checking a profile must not cost.
        from labsync.rig.daq.devices import Devices
        from labsync.rig.visa.instruments import Instruments

        super().__init__(profile, options)
        self._devices = Devices(profile, options.addresses.get("daq", profile.daq.server))
        # Resistors need no bath, and the doctor should not wait an hour for one.
        in_use = profile.model_copy(update={"bath": None}) if options.dummy_cell else profile
        self._instruments = Instruments(in_use, options.addresses)
        self._source = self._instruments.source
        self._confirm_s = _CONFIRM_S
        self._told_margin_s = math.inf
        self._priority = Priority()
        # Unless every pair has a programmable resistor, nobody knows what was left wired.
        self._by_hand: Wiring | None = None
        if len(profile.resistors) >= profile.pair_capacity:
            self._by_hand = {}

    @classmethod
    def resources(cls, profile: Profile) -> Sequence[str]:
        channels = [profile.cell_switch.line] if profile.cell_switch else []
        for section in (profile.outputs, profile.inputs):
            channels += section.channels if section else ()
        host = (profile.daq.server or "localhost").rsplit(":", 1)[0]
        where = "" if host.lower() in ("localhost", "127.0.0.1", "[::1]") else f" on {host}"
        names = {f"device {device_of(channel)}{where}" for channel in channels}
        names |= {f"instrument {one.resource}" for one in profile.instruments.values()}
        return sorted({name.lower() for name in names})

    @classmethod
    def problems(cls, profile: Profile) -> Sequence[Problem]:
        return hardware_problems(profile)

    def inspect(self) -> Sequence[Check]:
        from labsync.rig.daq.inventory import inspect_devices
        from labsync.rig.visa.inventory import inspect_instruments, inspect_serial_ports

        checks = probe("NI-DAQmx", lambda: inspect_devices(self._devices))
        checks += probe("Instruments", lambda: inspect_instruments(self._instruments.all))
        return checks if self.simulated else checks + probe("Serial ports", inspect_serial_ports)

    def open(self) -> Mapping[str, object]:
        from labsync.rig.daq.inventory import snapshot

        self._confirm_s = _CONFIRM_IN_A_RUN_S
        # The devices come first, so that the cell is off before any instrument is set.
        self._devices.open()
        self._await(self._instruments.open())
        return snapshot(self._devices) | {"instruments": self._instruments.describe()}

    def _await(self, jobs: Sequence[Future[None]]) -> None:
        """Wait for instruments outside a stream, without starving the watchdog."""
        while not all(job.done() for job in jobs):
            self._devices.backlog()
            time.sleep(0.01)
        for job in jobs:
            job.result()

    def prepare(self, rate_hz: float, buffer_samples: int) -> Clock:
        self._be_prompt(False)
        return self._clock(self._devices.prepare(rate_hz, buffer_samples))

    def prepare_feedback(self, rate_hz: float, delay_samples: int) -> Clock:
        rate_hz = self._devices.prepare(rate_hz, delay_samples, feedback=True)
        self._be_prompt(self._real_time)
        return self._clock(rate_hz)

    def _be_prompt(self, prompt: bool) -> None:
        self._priority.set(prompt)

    def _clock(self, rate_hz: float) -> Clock:
        sampling = self._devices.stream.describe() | {"high_priority": self._priority.raised}
        return Clock(rate_hz, self._real_time, sampling)

    def measure_timing(self, rate_hz: float, watch_s: float, progress: Progress) -> Timing:
        """Needs no `open`. The cell is not switched on, and the outputs play the safe potential."""
        self._be_prompt(True)
        try:
            return measure_timing(self._devices, rate_hz, watch_s, progress)
        finally:
            self._be_prompt(False)

    def write(self, potential_v: Floats, noise_v: Floats) -> None:
        if self._source:
            self._source.queue(potential_v)
        self._devices.write(noise_v if self._source else potential_v[:, None] + noise_v)

    def start(self) -> None:
        if self._source:
            self._await([self._source.instrument.submit(self._source.switch_on)])
        self._devices.start()
        if self._source:
            self._source.play(self._devices.stream.rate_hz)

    def read(self, samples: int) -> Floats:
        if self._source:
            self._source.check()
        currents_a = self._devices.read(samples)
        if self._source:
            self._source.passed(samples, self._devices.backlog())
        return currents_a

    def stop(self) -> None:
        if self._source:
            self._source.halt()
        self._devices.end_stream()

    def wire(self, pairs: Sequence[Pair]) -> bool:
        return self._wire_by_hand(self._instruments.wire(pairs))

    def wiring_notes(self) -> Sequence[str]:
        return self._instruments.wiring_notes

    def _wire_by_hand(self, wiring: "Wiring") -> bool:
        before, self._by_hand = self._by_hand, wiring
        return wiring == before

    def poll(self) -> RigStatus:
        status = self._instruments.poll()
        warnings = self._devices.warnings + status.warnings
        return RigStatus(
            status.readings + self._new_margin(),
            warnings,
            status.waiting_for,
            self._devices.backlog(),
        )

    def _new_margin(self) -> tuple[Reading, ...]:
        """For the doctor, whose run is too short for the clocks to drift apart."""
        margin_s = self._devices.stream.least_margin_s
        if not (self.options.dummy_cell and self._real_time and margin_s < self._told_margin_s):
            return ()
        self._told_margin_s = margin_s
        return (Reading(WRITE_MARGIN, margin_s, "s"),)

    def make_safe(self) -> Sequence[str]:
        jobs: dict[str, Future[Any]] = {}
        if self._source:
            self._source.halt()
            jobs["The source may still be on"] = self._source.instrument.submit(
                self._source.make_safe, urgent=True
            )
        jobs["The cell may still be on, and the outputs may still hold a potential"] = (
            in_background(self._devices.make_safe)
        )
        give_up = time.monotonic() + self._confirm_s
        unconfirmed: list[str] = []
        for doubt, job in jobs.items():
            try:
                unconfirmed += job.result(max(give_up - time.monotonic(), 0)) or ()
            except Exception as error:  # Whatever went wrong, the operator must hear of it.
                unconfirmed.append(f"{doubt}. {str(error) or 'No answer came in time.'}")
        return unconfirmed

    def close(self) -> None:
        self._priority.set(False)
        wait([in_background(part.close) for part in (self._instruments, self._devices)], _CLOSE_S)
