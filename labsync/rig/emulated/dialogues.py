"""What each emulated instrument answers. Written from the manuals, not from labsync's commands."""

import math
import re
import time
from abc import ABC, abstractmethod
from collections import deque

from labsync.rig.emulated.bench import Bench
from labsync.rig.visa.settings import InstrumentSettings, ResistorSettings

_ROOM_C = 20.0
_ASTRAY_C = 3.0
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)"


class Dialogue(ABC):
    #: What ends a command, and what ends a reply.
    hears, says = b"\n", b"\n"

    @abstractmethod
    def answer(self, line: str) -> str | None: ...


def _scpi(form: str, line: str) -> re.Match[str] | None:
    """Match a line to a command as manuals print it: SOURce:VOLTage[:LEVel] <n>."""
    pattern = re.escape(form).replace(r"\[", "(?:").replace(r"\]", ")?")
    pattern = re.sub(r"(?<=[A-Z])[a-z]+", lambda rest: f"(?:{rest[0]})?", pattern)
    pattern = pattern.replace("<n>", _NUMBER).replace("<b>", "(ON|OFF|1|0)")
    return re.fullmatch(f":?{pattern}", line, re.I)


class Keithley(Dialogue):
    """A 2400 is found as it ships, ending its replies with CR, and on a fixed current range."""

    def __init__(self, bench: Bench, model: str) -> None:
        self._bench, self._model = bench, model
        self._range_v = 21.0
        self._auto_range = model != "2400"
        self._errors: deque[str] = deque(maxlen=10)
        self._settings = ["SOURce:FUNCtion[:MODE] VOLTage"]
        limit = "SOURce:VOLTage:ILIMit"
        if model == "2400":
            self.says, limit = b"\r", "SENSe:CURRent:PROTection"
            self._settings += ["SOURce:VOLTage:MODE FIXed"]
        self._settings += [f"{limit}[:LEVel] <n>"]
        self._tripped = f"{limit}:TRIPped?"

    def answer(self, line: str) -> str | None:
        if line.upper() == "*IDN?":
            return f"KEITHLEY INSTRUMENTS,MODEL {self._model},0,emulated"
        if _scpi(self._tripped, line):
            clamped = self._bench.faults.holds("compliance") or not self._auto_range
            return str(int(clamped and self._bench.source_on))
        if _scpi("SYSTem:ERRor[:NEXT]?", line):
            return self._errors.popleft() if self._errors else '0,"No error"'
        if _scpi("OUTPut[:STATe]?", line):
            return str(int(self._bench.source_on))
        if _scpi("SOURce:VOLTage[:LEVel]?", line):
            return f"{self._bench.source_v:+.6E}"
        if found := _scpi("OUTPut[:STATe] <b>", line):
            self._bench.source_on = found[1].upper() in ("ON", "1")
        elif found := _scpi("SOURce:VOLTage[:LEVel] <n>", line):
            if abs(float(found[1])) <= self._range_v:
                self._bench.source_v = float(found[1])
            else:
                self._errors.append('-222,"Parameter data out of range"')
        elif found := _scpi("SOURce:VOLTage:RANGe <n>", line):
            self._range_v = next(v for v in (0.21, 2.1, 21, 210) if v >= abs(float(found[1])))
        elif found := _scpi("SENSe:CURRent:RANGe:AUTO <b>", line):
            self._auto_range = found[1].upper() in ("ON", "1")
        elif not any(_scpi(form, line) for form in self._settings):
            self._errors.append('-113,"Undefined header"')
        return None


class _Bath(Dialogue):
    hears, says = b"\r", b"\r\n"

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.set_point_c, self.running = _ROOM_C, False
        self._celsius, self._since = _ROOM_C, time.monotonic()

    def temperature_c(self) -> float:
        """Also brings the bath up to now, so it is called before anything changes."""
        before, self._since = self._since, time.monotonic()
        response_s = self._bench.profile.emulator.bath_response * self._bench.real_time
        left = math.exp((before - self._since) / response_s) if response_s else 0.0
        goal_c = self.set_point_c if self.running else _ROOM_C
        self._celsius = goal_c + (self._celsius - goal_c) * left
        return self._celsius + _ASTRAY_C * self._bench.faults.holds("bath-astray")


class Julabo(_Bath):
    """Says nothing to an OUT or to nonsense, and is deaf for a while after an OUT."""

    #: The manual asks for 250 ms. Less is enforced, since a busy computer delivers unevenly.
    _DEAF_S = 0.05
    _last_out = -math.inf

    def answer(self, line: str) -> str | None:
        if time.monotonic() - self._last_out < self._DEAF_S:
            self._bench.bad_manners.append(f"{line} came too soon after an OUT")
        celsius, line = self.temperature_c(), line.upper()
        if line.startswith("OUT_"):
            self._last_out = time.monotonic()
        if found := re.fullmatch(f"OUT_SP_00 {_NUMBER}", line):
            self.set_point_c = float(found[1])
        elif found := re.fullmatch("OUT_MODE_05 ([01])", line):
            self.running = found[1] == "1"
        return {
            "VERSION": "JULABO EMULATED VERSION 1.0",
            "IN_PV_00": f"{celsius:.2f}",
            "IN_SP_00": f"{self.set_point_c:.2f}",
            "IN_MODE_05": str(int(self.running)),
        }.get(line)


class Lauda(_Bath):
    """Answers every command."""

    def answer(self, line: str) -> str | None:
        celsius, line = self.temperature_c(), line.replace(" ", "_")
        if line.startswith("OUT_SP_00_"):
            if not re.fullmatch(r"-?(\d{1,3}\.?\d{0,2}|\.\d{1,2})", line[10:]):
                return "ERR_5"
            self.set_point_c = float(line[10:])
            return "OK"
        if line in ("START", "STOP"):
            self.running = line == "START"
            return "OK"
        return {
            "TYPE": "LAUDA EMULATED",
            "IN_PV_00": f"{celsius:06.2f}",
            "IN_SP_00": f"{self.set_point_c:06.2f}",
        }.get(line, "ERR_3")


class DecadeBox(Dialogue):
    """IET's PRS-200, which drops the digits of the decades that it lacks."""

    def __init__(self, bench: Bench, settings: ResistorSettings) -> None:
        self._bench, self._settings = bench, settings
        self._lowest = round(math.log10(settings.step * 10))
        self._beyond = math.ceil(math.log10(settings.highest * 10))
        #: Its decades in tenths of an ohm, and whether the circuit is open.
        self._state: tuple[int, bool] | None = None

    def answer(self, line: str) -> str | None:
        able = self._settings.open_circuit and not self._bench.faults.holds("no-open-circuit")
        if line.upper() == "*IDN?":
            prefix, zeros = divmod(self._lowest + 2, 3)
            least = f"{10**zeros}{('m', '', 'K', 'M')[prefix]}"
            decades = self._beyond - self._lowest
            return f"IET Labs,PRS-200-F-{decades}-{least}-{self._lowest}-{able:d},emulated,0"
        if (found := _scpi("SOURce:DATA <n>", line)) and re.fullmatch(r"\d{10}", found[1]):
            mode, tenths = divmod(int(found[1]), 10**self._beyond)
            is_open = able and mode % 10 in (1, 5, 9)
            before, self._state = self._state, (tenths, is_open)
            if able and before and before[0] != tenths and not (before[1] and is_open):
                self._bench.bad_manners.append(f"{line} switched relays in a closed circuit")
            ohm = max((tenths - tenths % 10**self._lowest) / 10, 0.1)
            self._bench.program(frozenset(self._settings.electrodes), None if is_open else ohm)
        return None


def dialogue_for(settings: InstrumentSettings, bench: Bench) -> Dialogue:
    if isinstance(settings, ResistorSettings):
        return DecadeBox(bench, settings)
    if settings.model.startswith("keithley"):
        return Keithley(bench, settings.model[-4:])
    return Julabo(bench) if settings.model == "julabo" else Lauda(bench)
