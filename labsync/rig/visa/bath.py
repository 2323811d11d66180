"""A bath: waited for, logged, and watched, from its own thread."""

import threading
import time

from labsync.rig.contract import Reading, RigError, RigStatus
from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.settings import BathSettings

_SET_POINT_TOLERANCE_C = 0.051
_WHILE_WAITING_S = 1.0


class Watch:
    """Decides from temperatures and their times whether measuring may go on."""

    def __init__(self, settings: BathSettings, now: float) -> None:
        self._settings = settings
        self._celsius = float("nan")
        self._within_since: float | None = None
        self._waiting_since: float | None = now
        self._was_reached = False
        self._strays = 0

    @property
    def waiting(self) -> bool:
        return self._waiting_since is not None

    def note(self, celsius: float, now: float) -> None:
        self._celsius = celsius
        if abs(celsius - self._settings.temperature) > self._settings.tolerance:
            self._within_since = None
            self._strays += 1
            if self._strays >= 2 and not self.waiting:  # One stray reading is no excursion.
                self._waiting_since = now
            return
        self._strays = 0
        if self._within_since is None:
            self._within_since = now
        if now - self._within_since >= self._settings.steady:
            self._waiting_since, self._was_reached = None, True

    def verdict(self, now: float) -> tuple[str | None, str | None]:
        """A warning, and what to wait for."""
        if self._waiting_since is None:
            return None, None
        goal = f"{self._settings.temperature:g} ± {self._settings.tolerance:g} °C"
        # It names no reading, so that the same warning is recorded only once.
        astray = f"The bath has strayed from {goal}." if self._was_reached else None
        if astray and self._settings.when_astray == "warn":
            return astray, None
        if astray and self._settings.when_astray == "stop":
            raise RigError(f"{astray} It is at {self._celsius:.2f} °C. Check it, then resume.")
        if now - self._waiting_since > self._settings.max_wait:
            raise RigError(
                f"The bath did not settle at {goal} within max_wait, and was last at "
                f"{self._celsius:.2f} °C. Check its cooling and its fluid, then resume."
            )
        return astray, f"Waiting for the bath to settle at {goal}"


class Bath:
    def __init__(self, instrument: Instrument, settings: BathSettings) -> None:
        self.instrument = instrument
        self._settings = settings
        self._watch = Watch(settings, time.monotonic())
        self._lock = threading.Lock()
        self._readings: list[Reading] = []
        self._silent = False

    def open(self) -> None:
        """On the instrument's thread."""
        commands = self.instrument.commands
        for command in commands.setup:
            self.instrument.send(command)
        self.instrument.set(self._settings.temperature)
        self.instrument.send(commands.on)
        self.instrument.confirm(self._settings.temperature, _SET_POINT_TOLERANCE_C, "°C")
        if commands.is_on and not self.instrument.is_on():
            raise self.instrument.failure("does not start. Put it under remote control.")
        self._measure()
        self._measure_again()

    def _measure(self) -> None:
        celsius = self.instrument.number(self.instrument.commands.measure or "")
        with self._lock:
            self._readings.append(Reading("bath temperature", celsius, "°C"))
            self._watch.note(celsius, time.monotonic())

    def _measure_again(self) -> None:
        interval_s = self._settings.interval
        if self._watch.waiting:
            interval_s = min(interval_s, _WHILE_WAITING_S)
        self.instrument.repeat(self._routine, interval_s)

    def _routine(self) -> None:
        try:
            self._measure()
            self._silent = False
        except RigError:
            self._silent = True
        self._measure_again()

    def poll(self) -> RigStatus:
        with self._lock:
            readings, self._readings = tuple(self._readings), []
            astray, waiting_for = self._watch.verdict(time.monotonic())
        warnings = [astray] if astray else []
        if self._silent:
            warnings.append(
                f"The bath at {self.instrument.resource} does not answer, so its temperature is "
                "unknown. Check its cable."
            )
        return RigStatus(readings, tuple(warnings), waiting_for)
