"""How an instrument is reached and spoken to: as data, so that a profile can add its own."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from labsync.base import units
from labsync.base.schema import Number, Section, Whole, one_or_many, within

_PLACEHOLDER = re.compile(r"\{value(:\+?0?\d{0,2}(\.\d)?[efgEG])?\}")


def _one_command(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,200}", text):
        raise ValueError("should be one line of plain ASCII text, without its line ending.")
    if re.search("[{}]", _PLACEHOLDER.sub("", text)):
        raise ValueError("may hold nothing in braces but {value}, or a form like {value:.2f}.")
    return text


def _with_value(text: str) -> str:
    if not _PLACEHOLDER.search(text):
        raise ValueError('needs a place for the number. Write it like "VOLT {value:.4f}".')
    return text


def _without_value(text: str) -> str:
    if _PLACEHOLDER.search(text):
        raise ValueError("takes no number. Remove {value}.")
    return text


_Command = Annotated[str, AfterValidator(_one_command), AfterValidator(_without_value)]
_Setting = Annotated[str, AfterValidator(_one_command), AfterValidator(_with_value)]


class Link(Section):
    #: pyvisa's back end. "@ivi" is an installed VISA, such as NI's, which GPIB needs.
    library: Annotated[str, Field(min_length=1, max_length=500)] = "@py"
    timeout: Annotated[float, within(units.TIME, "0.1 s", "30 s")] = 2.0
    write_end: Literal["lf", "cr", "crlf"] = "lf"
    #: "lf" also serves CR LF. On serial ports and sockets, the first reply decides.
    read_end: Literal["lf", "cr"] = "lf"
    #: After a command that has no reply.
    pause: Annotated[float, within(units.TIME, "0 s", "5 s")] = 0.0
    baud: Annotated[Whole, Field(ge=50, le=4_000_000)] = 9600
    data_bits: Annotated[Whole, Field(ge=5, le=8)] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Annotated[Whole, Field(ge=1, le=2)] = 1
    handshake: Literal["none", "rts_cts", "xon_xoff"] = "none"


class Commands(Section):
    identify: _Command | None = None
    #: Text that the reply to `identify` must hold, lest the wrong instrument be driven.
    identity: _Command | None = None
    setup: Annotated[tuple[_Command, ...], one_or_many] = ()
    set: _Setting | None = None
    #: The instrument's units in one volt, degree or ohm.
    scale: Annotated[Number, Field(ge=1e-9, le=1e9)] = 1.0
    read_back: _Command | None = None
    measure: _Command | None = None
    #: Gets the largest V0 that the limits allow. A change of range within a run would glitch.
    set_range: _Setting | None = None
    limit_current: _Setting | None = None
    #: A query whose reply is 1 while that limit holds the output down.
    at_limit: _Command | None = None
    on: _Command | None = None
    off: _Command | None = None
    is_on: _Command | None = None
    #: A query whose reply starts with 0 when all is well.
    errors: _Command | None = None
    #: The reply to every command that is no query, if the instrument gives one.
    acknowledge: _Command | None = None


_SCPI_SOURCE = {
    "identify": "*IDN?",
    "on": ":OUTP ON",
    "off": ":OUTP OFF",
    "is_on": ":OUTP?",
    "errors": ":SYST:ERR?",
    "set": ":SOUR:VOLT:LEV {value:.6f}",
    "set_range": ":SOUR:VOLT:RANG {value:.3f}",
    "read_back": ":SOUR:VOLT:LEV?",
}
_BATH = {"set": "OUT_SP_00 {value:.2f}", "read_back": "IN_SP_00", "measure": "IN_PV_00"}

#: By model, as a profile would give them.
COMMANDS: dict[str, dict[str, Any]] = {
    "keithley-2400": _SCPI_SOURCE
    | {
        "identity": "MODEL 24",
        # A fixed current range that it was left in would clamp below the limit.
        "setup": (":SOUR:FUNC VOLT", ":SOUR:VOLT:MODE FIX", ":SENS:CURR:RANG:AUTO ON"),
        "limit_current": ":SENS:CURR:PROT {value:.6e}",
        "at_limit": ":SENS:CURR:PROT:TRIP?",
    },
    "keithley-2450": _SCPI_SOURCE
    | {
        "identity": "MODEL 2450",
        "setup": (":SOUR:FUNC VOLT", ":SENS:CURR:RANG:AUTO ON"),
        "limit_current": ":SOUR:VOLT:ILIM {value:.6e}",
        "at_limit": ":SOUR:VOLT:ILIM:TRIP?",
    },
    "julabo": _BATH | {"identify": "VERSION", "on": "OUT_MODE_05 1", "is_on": "IN_MODE_05"},
    "lauda": _BATH | {"identify": "TYPE", "on": "START", "acknowledge": "OK"},
    "iet-prs-200": {
        "identify": "*IDN?",
        "identity": "PRS-20",
        "set": "SOURce:DATA {value:010.0f}",
        "scale": 10.0,
    },
}
LINKS: dict[str, dict[str, Any]] = {
    "keithley-2400": {"write_end": "crlf"},
    "julabo": {
        "write_end": "cr",
        "pause": "250 ms",
        "baud": 4800,
        "data_bits": 7,
        "parity": "even",
        "handshake": "rts_cts",
    },
    "lauda": {"write_end": "cr"},
}
