"""A model's parameters as data, from which the command line and the app's form are both built.

`labsync --help` loads this module, so it imports nothing slow.
"""

from dataclasses import dataclass
from typing import Literal

from labsync.base.errors import InputError
from labsync.base.units import Dimension, format_quantity, parse_quantity

MOST_VALUES = 10_000


@dataclass(frozen=True)
class Parameter:
    name: str
    #: As a user would type it. An empty one means that the parameter may be left out.
    default: str
    help: str
    #: A "table" is one of the `choices`, or numbers, or the path of a file of numbers.
    kind: Literal["number", "integer", "choice", "table"] = "number"
    low: float = 0.0
    high: float = 0.0
    choices: tuple[str, ...] = ()
    #: A number may then carry a unit. Without one it is in volts, seconds, hertz or ohms.
    dimension: Dimension | None = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def allowed(self) -> str:
        if self.kind in ("choice", "table"):
            numbers = ("numbers", "a file of them") if self.kind == "table" else ()
            *others, last = self.choices + numbers
            return f"{', '.join(others)} or {last}"
        unit = self.dimension
        low, high = (format_quantity(x, unit) if unit else f"{x:g}" for x in (self.low, self.high))
        return f"{'a whole number ' * (self.kind == 'integer')}from {low} to {high}"

    def refusal(self, given: object) -> InputError:
        return InputError(f'{self.name}: "{str(given)[:60]}" is not allowed. Give {self._wanted}.')

    @property
    def _wanted(self) -> str:
        return f"a value {self.allowed}" if self.kind == "number" else self.allowed

    def one(self, given: object) -> float | str:
        """A single number or choice, typed or from Python."""
        text = str(given).strip().replace("−", "-")
        if self.kind == "choice":
            if text.lower() not in self.choices:
                raise self.refusal(given)
            return text.lower()
        try:
            value = float(text)
        except ValueError:
            try:
                value = parse_quantity(text, self.dimension) if self.dimension else _ratio(text)
            except (ValueError, ZeroDivisionError):
                raise self.refusal(given) from None
        if not self.low <= value <= self.high or (self.kind == "integer" and value % 1):
            raise self.refusal(given)
        return int(value) if self.kind == "integer" else value + 0.0

    def many(self, given: object) -> list[float | str]:
        """A list such as `0.5,1,2`, in which `0:2:21` stands for 21 values from 0 to 2."""
        if isinstance(given, str):
            given = given.replace(";", ",").split(",")
        elif hasattr(given, "tolist"):
            given = given.tolist()
        values: list[float | str] = []
        for item in given if isinstance(given, list | tuple | range) else [given]:
            spaced = isinstance(item, str) and item.count(":") == 2 and self.kind != "choice"
            values += self._spaced(str(item)) if spaced else [self.one(item)]
            if len(values) > MOST_VALUES:
                raise InputError(f"{self.name}: more than {MOST_VALUES} values. Give fewer.")
        if not values:
            raise InputError(f"{self.name}: the list is empty. Give {self._wanted}.")
        return list(dict.fromkeys(values))

    def _spaced(self, text: str) -> list[float | str]:
        *ends, count = text.split(":")
        first, last = (float(self.one(end)) for end in ends)
        if not (len(count) < 9 and count.strip().isdecimal() and 2 <= int(count) <= MOST_VALUES):
            raise InputError(
                f'{self.name}: "{text[:60]}" should be FIRST:LAST:COUNT, with a whole COUNT from '
                f"2 to {MOST_VALUES}, as in 0:2:21."
            )
        shares = (k / (int(count) - 1) for k in range(int(count)))
        return [self.one(f"{first * (1 - share) + last * share:.12g}") for share in shares]


def _ratio(text: str) -> float:
    numerator, denominator = text.split("/")
    return float(numerator) / float(denominator)


@dataclass(frozen=True)
class Model:
    title: str
    parameters: tuple[Parameter, ...]

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise InputError(
            f'{self.title}: there is no parameter "{name}". '
            f"It has {', '.join(parameter.name for parameter in self.parameters)}."
        )
