"""The sections of a profile that describe instruments."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from labsync.base import units
from labsync.base.schema import FieldError, Ohms, Seconds, Section, Whole, within
from labsync.rig.visa.dialects import COMMANDS, LINKS, Commands, Link


class InstrumentSettings(Section):
    #: The commands without which this kind of instrument cannot do its job.
    needs: ClassVar[tuple[str, ...]] = ()

    model: str
    resource: Annotated[str, Field(min_length=1, max_length=250)]
    link: Link = Field(default_factory=Link)
    commands: Commands = Field(default_factory=Commands)

    @model_validator(mode="before")
    @classmethod
    def _on_top_of_the_model(cls, table: Any) -> Any:
        """A profile's own link and commands replace the model's, key by key."""
        if not isinstance(table, dict):
            return table
        keys = {key.lower(): key for key in table}
        model = str(table.get(keys.get("model"), "")).strip().lower()
        filled = dict(table)
        for name, built_in in (("link", LINKS), ("commands", COMMANDS)):
            key = keys.get(name, name)
            if isinstance(own := table.get(key, {}), dict):
                given = {typed.lower() for typed in own}
                kept = {k: v for k, v in built_in.get(model, {}).items() if k not in given}
                filled[key] = kept | own
        return filled

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in self.needs:
            if getattr(self.commands, name) is None:
                raise FieldError("is missing. Add this command.", "commands", name)
        return self


class SourceSettings(InstrumentSettings):
    needs = ("set", "read_back", "on", "off", "is_on")

    model: Literal["keithley-2400", "keithley-2450", "custom"]
    current_limit: Annotated[float, within(units.CURRENT, "1 µA", "1 A")] = 0.01


class BathSettings(InstrumentSettings):
    needs = ("set", "measure")

    model: Literal["julabo", "lauda", "custom"]
    temperature: Annotated[float, within(units.TEMPERATURE, "-40 °C", "150 °C")]
    tolerance: Annotated[float, within(units.TEMPERATURE, "0.01 °C", "20 °C")] = 0.3
    #: How long it must stay within the tolerance before measuring starts or goes on.
    steady: Seconds = 60.0
    #: How long a run waits for that before it fails.
    max_wait: Annotated[float, within(units.TIME, "1 s", "1000 h")] = 7200.0
    interval: Annotated[float, within(units.TIME, "0.1 s", "10 min")] = 5.0
    when_astray: Literal["pause", "warn", "stop"] = "pause"


class ResistorSettings(InstrumentSettings):
    needs = ("set",)

    model: Literal["iet-prs-200", "custom"]
    electrodes: Annotated[
        tuple[Annotated[Whole, Field(ge=1)], ...], Field(min_length=2, max_length=2)
    ]
    #: Both are needed, since a decade box ignores the decades that it lacks without an error.
    step: Annotated[float, within(units.RESISTANCE, "0.1 ohm", "1 Mohm")]
    highest: Ohms
    #: Whether a PRS-200 has the open-circuit option. Others have it if they have `off`.
    open_circuit: Annotated[bool, Field(strict=True)] = False
