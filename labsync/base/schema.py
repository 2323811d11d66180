"""The building blocks of every settings file: strict sections and quantities with units."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict, model_validator

from labsync.base import units

#: The way to a value: keys, and positions in lists.
KeyPath = tuple[str | int, ...]


class FieldError(ValueError):
    """Raised by a section's validator to blame one of its keys."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path: KeyPath = path


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest choice, or all of them."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower()[:80], known, n=1, cutoff=0.55)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(known)}."


class Section(BaseModel):
    """A table of a settings file. Keys and fixed choices may be in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        tidy: dict[str, Any] = {}
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for typed, value in table.items():
            key = typed.lower()
            if key not in fields:
                raise FieldError(f"unknown key. {suggest(key, fields)}", typed)
            if key in tidy:
                raise FieldError("this key is given twice. Remove one.", typed)
            kind = fields[key].annotation
            if get_origin(kind) is Literal and isinstance(value, str):
                choices = [str(choice) for choice in get_args(kind)]
                if value.strip().lower() not in choices:
                    raise FieldError(f'"{value}" is unknown. {suggest(value, choices)}', typed)
                value = value.strip().lower()
            tidy[key] = value
        return tidy


def quantity(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda typed: units.parse_quantity(typed, dimension))


def within(dimension: units.Dimension, low: str, high: str) -> BeforeValidator:
    """A quantity that must lie between two others."""

    def parse(typed: object) -> float:
        value = units.parse_quantity(typed, dimension)
        least, most = (units.parse_quantity(end, dimension) for end in (low, high))
        if not least <= value <= most:
            raise ValueError(f"{typed} is out of range. Use {low} to {high}.")
        return value

    return BeforeValidator(parse)


#: Lets one value stand for a list of one.
one_or_many = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])

Whole = Annotated[int, Strict()]
Number = Annotated[float, Strict()]
Volts = Annotated[float, within(units.VOLTAGE, "-100 V", "100 V")]
Seconds = Annotated[float, within(units.TIME, "0 s", "1000 h")]
Hertz = Annotated[float, quantity(units.FREQUENCY)]
Ohms = Annotated[float, within(units.RESISTANCE, "1 ohm", "1000 Mohm")]
