"""Quantities as people type and read them: `50mV`, `0,05 V`, `6.9 kohm`, `20 min`."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `units` are shown to users; `aliases` are only understood."""

    name: str
    example: str
    units: dict[str, float]
    aliases: dict[str, float]

    def scale(self, unit: str) -> float | None:
        """The size of a unit, whatever its case: no electrochemist means megavolts by MV."""
        known = {_fold(name): size for name, size in (self.units | self.aliases).items()}
        return known.get(_fold(unit))


VOLTAGE = Dimension("potential", "50 mV", {"µV": 1e-6, "mV": 1e-3, "V": 1}, {"volt": 1, "volts": 1})
CURRENT = Dimension("current", "2 mA", {"nA": 1e-9, "µA": 1e-6, "mA": 1e-3, "A": 1}, {"pA": 1e-12})
RESISTANCE = Dimension("resistance", "6.9 kohm", {"Ω": 1, "kΩ": 1e3, "MΩ": 1e6}, {"k": 1e3})
FREQUENCY = Dimension("rate", "200 Hz", {"Hz": 1, "kHz": 1e3}, {"S/s": 1, "kS/s": 1e3})
TIME = Dimension(
    "time",
    "20 min",
    {"ms": 1e-3, "s": 1, "min": 60, "h": 3600},
    {"µs": 1e-6}
    | dict.fromkeys(("sec", "secs", "second", "seconds"), 1)
    | dict.fromkeys(("mins", "minute", "minutes"), 60)
    | dict.fromkeys(("hr", "hrs", "hour", "hours"), 3600),
)
TEMPERATURE = Dimension("temperature", "10 °C", {"°C": 1}, {"C": 1, "degC": 1, "ºC": 1})
SHARE = Dimension("share", "0.87 %", {"%": 0.01}, {"ppm": 1e-6})
SWEEP_RATE = Dimension("sweep rate", "200 mV/s", {"mV/s": 1e-3, "V/s": 1}, {})
CURRENT_GAIN = Dimension("gain", "1 mA/V", {"µA/V": 1e-6, "mA/V": 1e-3, "A/V": 1}, {})

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,2})?)\s*(.*)", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _fold(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "")
    return plain.replace("μ", "u").replace("ohms", "ω").replace("ohm", "ω")


def parse_quantity(typed: object, dimension: Dimension) -> float:
    """The value in SI units. Raises ValueError with a sentence for the user."""
    text = unicodedata.normalize("NFKC", str(typed)).replace("−", "-").strip()
    match = _QUANTITY.fullmatch(text) if len(text) < 60 else None
    cure = f'Write it like "{dimension.example}"'
    if match is None:
        raise ValueError(f'"{text[:60]}" is not a {dimension.name}. {cure}.')
    number, unit = match.groups()
    if not unit:
        raise ValueError(f"{number} has no unit. {cure}, in quotes.")
    if _MAYBE_THOUSANDS.fullmatch(number):
        raise ValueError(
            f'the comma in "{text}" could mean decimals or thousands. '
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    scale = dimension.scale(unit)
    if scale is None:
        raise ValueError(
            f'"{unit}" is not a unit of {dimension.name}. Use {", ".join(dimension.units)}.'
        )
    # In decimal, so that "25 mV" and "0.025 V" are the same float.
    return float(Decimal(number.replace(",", ".")) * Decimal(str(scale)))


def format_quantity(value: float, dimension: Dimension, digits: int = 6) -> str:
    """The value in its most natural unit, in a form that `parse_quantity` reads back."""
    units = sorted(dimension.units.items(), key=lambda unit: unit[1])
    fitting = [unit for unit in units if unit[1] <= (abs(value) or 1)]
    if dimension is TIME:  # 90 s, not 1.5 min
        fitting = [unit for unit in fitting if unit[1] <= 1 or value % unit[1] == 0]
    name, size = fitting[-1] if fitting else units[0]
    return f"{value / size:.{digits}g} {name}"


def format_duration(seconds: float) -> str:
    """A span of time to the precision that someone waiting cares about."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes} min" if minutes else f"{hours} h"
    if minutes:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    return f"{rest} s"


def format_bytes(size: float) -> str:
    if size >= 1e9:
        return f"{size / 1e9:.1f} GB"
    return f"{size / 1e6:.0f} MB" if size >= 1e7 else f"{size / 1e6:.1f} MB"
