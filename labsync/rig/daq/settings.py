"""The sections of a profile that describe NI devices."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, Strict

from labsync.base import units
from labsync.base.schema import Number, Section, Volts, Whole, one_or_many, within

_MOST_CHANNELS = 4096
_DEVICE = r"[A-Za-z0-9][\w-]{0,63}"


def device_of(channel: str) -> str:
    return channel.split("/")[0]


def _channels(kind: str) -> BeforeValidator:
    """Spells out NI's notation: "Dev1/ao0:2" is three channels."""
    pattern = re.compile(rf"/?({_DEVICE})/{kind}(\d{{1,4}})(?::(?:{kind})?(\d{{1,4}}))?", re.I)

    def expand(typed: object) -> list[str]:
        entries = typed if isinstance(typed, list | tuple) else [typed]
        names: list[str] = []
        for part in ",".join(map(str, entries)).split(","):
            found = pattern.fullmatch(part.strip())
            if found is None:
                cure = f'Write it like "Dev1/{kind}0" or "Dev1/{kind}0:24"'
                raise ValueError(f'"{part.strip()[:60]}" is not an {kind} channel. {cure}.')
            first, last = int(found[2]), int(found[3] or found[2])
            step = 1 if last >= first else -1
            names += [f"{found[1]}/{kind}{n}" for n in range(first, last + step, step)]
            if len(names) > _MOST_CHANNELS:
                raise ValueError("these are too many channels. Give one for each electrode.")
        return names

    return BeforeValidator(expand)


def _like(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text.strip(), re.I | re.ASCII):
            raise ValueError(f'"{text[:60]}" is not understood. Write it like "{example}".')
        return text.strip()

    return AfterValidator(check)


def _unit_sign(sign: int) -> int:
    if sign not in (1, -1):
        raise ValueError("should be 1 or -1.")
    return sign


Address = Annotated[str, _like(r"([\w.-]{1,253}|\[[\da-f:]{2,45}\]):\d{1,5}", "127.0.0.1:31763")]
_Terminal = Annotated[str, _like(rf"/{_DEVICE}(/\w{{1,40}}){{1,2}}", "/Dev1/PFI0")]
_Signs = Annotated[tuple[Annotated[Whole, AfterValidator(_unit_sign)], ...], one_or_many]
_Ranges = Annotated[
    tuple[Annotated[float, within(units.VOLTAGE, "10 mV", "100 V")], ...], one_or_many
]


class DaqSettings(Section):
    #: NI's gRPC device server. Without it, the driver on this computer is used.
    server: Address | None = None
    #: For devices that share no RTSI cable or chassis: the two ends of a clock wire.
    clock_out: _Terminal | None = None
    clock_in: _Terminal | None = None
    watchdog: Annotated[bool, Strict()] = True
    watchdog_timeout: Annotated[float, within(units.TIME, "0.5 s", "30 s")] = 10.0
    #: How far ahead the noise is written: the longest stall that costs no sample.
    write_lead: Annotated[float, within(units.TIME, "0.1 s", "5 s")] = 0.75
    #: The shortest delay of feedback coupling that this rig holds. The doctor measures it.
    feedback_delay: Annotated[float, within(units.TIME, "0.1 ms", "10 s")] | None = None


class Outputs(Section):
    """potential = sign × gain × volts put out + offset. A list has one value per electrode."""

    channels: Annotated[tuple[str, ...], _channels("ao")]
    gain: Annotated[tuple[Annotated[Number, Field(ge=1e-4, le=1e3)], ...], one_or_many] = (1.0,)
    sign: _Signs = (1,)
    offset: Annotated[tuple[Volts, ...], one_or_many] = (0.0,)
    range: _Ranges = (10.0,)


class InputScale(Section):
    """current = sign × gain × volts read + offset. A list has one value per electrode."""

    gain: Annotated[
        tuple[Annotated[float, within(units.CURRENT_GAIN, "0.0001 µA/V", "100 A/V")], ...],
        one_or_many,
    ]
    sign: _Signs = (1,)
    offset: Annotated[
        tuple[Annotated[float, within(units.CURRENT, "-100 A", "100 A")], ...], one_or_many
    ] = (0.0,)


class Inputs(InputScale):
    channels: Annotated[tuple[str, ...], _channels("ai")]
    range: _Ranges = (10.0,)
    terminal: Literal["differential", "rse", "nrse", "pseudodifferential"]
    #: Conversions averaged into each sample. By default up to 8, as the devices allow.
    oversampling: Annotated[Whole, Field(ge=1, le=64)] | None = None


class CellSwitch(Section):
    line: Annotated[str, _like(rf"{_DEVICE}/port\d{{1,2}}/line\d{{1,2}}", "Dev1/port0/line0")]
    #: The level that connects the cell.
    on: Literal["high", "low"] = "high"
    #: For a switch that is on when low: the line was seen to stay high through a reset.
    idles_high: Annotated[bool, Strict()] = False

    @property
    def hazard(self) -> str | None:
        if self.on == "high" or self.idles_high:
            return None
        return (
            f"The cell is on while {self.line} is low, as that line is after a reset, a reboot or "
            "a power cut. Wire the switch so that high is on. Or make the line idle high, with a "
            "pull-up resistor or a power-up state, and say so with idles_high = true."
        )
