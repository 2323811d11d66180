"""The profile file: what is wired to what, with its limits and its safe state."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from labsync.base import units
from labsync.base.schema import FieldError, Hertz, Section, Volts, Whole, within
from labsync.rig.daq.settings import CellSwitch, DaqSettings, Inputs, Outputs
from labsync.rig.emulated.settings import EmulatorSettings
from labsync.rig.simulated.settings import CellSettings
from labsync.rig.visa.settings import (
    BathSettings,
    InstrumentSettings,
    ResistorSettings,
    SourceSettings,
)

FORMAT = 1
MAX_ELECTRODES = 1024

_Wait = Annotated[float, within(units.TIME, "1 s", "1000 h")]


class Limits(Section):
    min_potential: Volts
    max_potential: Volts
    max_current: Annotated[float, within(units.CURRENT, "1 nA", "100 A")]
    max_rate: Annotated[Hertz, Field(gt=0)] = 2000.0
    #: How fast V0 goes up, down and from one value to another.
    ramp: Annotated[float, within(units.SWEEP_RATE, "0.1 mV/s", "100 V/s")] = 0.5
    #: How many cross resistors can be wired at once. By default, every electrode can be paired.
    max_pairs: Annotated[Whole, Field(ge=1)] | None = None
    #: With the cell on. After a longer wait the run ends in the safe state, and can be resumed.
    max_operator_wait: _Wait = 1800.0
    #: The same for whatever a rig waits for. The bath's own max_wait also holds with the cell off.
    max_bath_wait: _Wait = 3600.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_potential >= self.max_potential:
            raise FieldError("must be above min_potential. Raise it.", "max_potential")
        return self


class SafeState(Section):
    potential: Volts = 0.0


class Profile(Section):
    format: Annotated[Whole, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(min_length=1, max_length=200)]
    backend: str
    electrodes: Annotated[Whole, Field(ge=2, le=MAX_ELECTRODES)]
    limits: Limits
    safe: SafeState = Field(default_factory=SafeState)
    daq: DaqSettings = Field(default_factory=DaqSettings)
    outputs: Outputs | None = None
    inputs: Inputs | None = None
    cell_switch: CellSwitch | None = None
    source: SourceSettings | None = None
    bath: BathSettings | None = None
    resistors: tuple[ResistorSettings, ...] = ()
    emulator: EmulatorSettings = Field(default_factory=EmulatorSettings)
    #: The simulated cell, for the back ends that have one.
    cell: CellSettings = Field(default_factory=CellSettings)
    #: Left to a plug-in back end to read.
    plugin: dict[str, Any] = Field(default_factory=dict)

    @property
    def pair_capacity(self) -> int:
        return min(self.electrodes // 2, self.limits.max_pairs or self.electrodes)

    @property
    def instruments(self) -> dict[str, InstrumentSettings]:
        """By the names that messages use: "source", "bath", "resistor 1" and so on."""
        named = {"source": self.source, "bath": self.bath} | {
            f"resistor {number}": resistor for number, resistor in enumerate(self.resistors, 1)
        }
        return {name: settings for name, settings in named.items() if settings is not None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.limits.min_potential <= self.safe.potential <= self.limits.max_potential:
            raise FieldError("lies outside the limits. Change it or them.", "safe", "potential")
        if len(self.cell.detunings) not in (0, self.electrodes):
            raise FieldError("give one for each electrode, or none.", "cell", "detunings")
        for index, fault in enumerate(self.cell.faults):
            if fault.electrode > self.electrodes:
                message = f"the rig has {self.electrodes} electrodes. Choose one of them."
                raise FieldError(message, "cell", "faults", index, "electrode")
        return self
