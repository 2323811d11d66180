"""The [emulator] section of a profile."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from labsync.base import units
from labsync.base.schema import FieldError, Seconds, Section, Whole, one_or_many, within
from labsync.rig.daq.settings import Address, InputScale

#: The faults of wires, with the number of electrodes that each names.
WIRE_FAULTS = {"swapped": 2, "crosstalk": 2} | dict.fromkeys(
    ("dead-input", "dead-output", "reversed", "wrong-gain", "offset", "noisy"), 1
)
_INSTRUMENT_FAULTS = {"bath-astray": "bath", "compliance": "source", "no-open-circuit": "resistor"}


class Fault(Section):
    kind: Literal[
        "underflow", "overrun", "partial-write", "short-read", "unplugged", "frozen", "reserved",
        "no-route", "swapped", "crosstalk", "dead-input", "dead-output", "reversed", "wrong-gain",
        "offset", "noisy", "late-reply", "silent", "lost-replies", "bath-astray", "compliance",
        "no-open-circuit", "watchdog-refused", "no-delay",
    ]  # fmt: skip
    #: Counted in samples played, so that it falls on the same sample at any speed.
    after: Seconds = 0.0
    #: By the wall clock, since most faults stop the samples. Without it, the fault stays.
    lasting: Seconds | None = None
    electrodes: Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], one_or_many] = ()
    instrument: Literal["bath", "source", "resistor"] = "bath"

    @property
    def needs_instrument(self) -> str | None:
        if self.kind in ("late-reply", "silent", "lost-replies"):
            return self.instrument
        return _INSTRUMENT_FAULTS.get(self.kind)

    @model_validator(mode="after")
    def _names_its_electrodes(self) -> Self:
        wanted = WIRE_FAULTS.get(self.kind, 0)
        if len(self.electrodes) != wanted or len(set(self.electrodes)) != wanted:
            cure = ("Remove them.", "Give one.", "Give two different ones.")[wanted]
            raise FieldError(f'do not suit the fault "{self.kind}". {cure}', "electrodes")
        return self


class EmulatorSettings(Section):
    #: Of an emulator that is running already. Without it, each run starts its own.
    address: Address | None = None
    #: What the emulated potentiostat really does, if not what [inputs] says.
    inputs: InputScale | None = None
    #: The potentiostat's time constant.
    settling: Annotated[float, within(units.TIME, "0 s", "1 s")] = 100e-6
    #: The inputs reach the computer in lots of this many ticks of the devices' clock.
    burst: Annotated[Whole, Field(ge=1, le=100_000)] = 1
    #: A further delay in samples, for all inputs or for each.
    lag: Annotated[tuple[Annotated[Whole, Field(ge=0, le=100)], ...], one_or_many] = ()
    #: How much faster the outputs' crystal runs than the computer's and the inputs' own.
    clock_drift: Annotated[float, within(units.SHARE, "-5 %", "5 %")] = 50e-6
    #: The bath's time constant. It starts at 20 °C.
    bath_response: Seconds = 0.1
    faults: tuple[Fault, ...] = ()
