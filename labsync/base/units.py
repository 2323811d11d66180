"""Quantities as people type and read them: `50mV`, `0,05 V`, `6.9 kohm`, `20 min`."""

import re
import time
import unicodedata
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal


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

_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,2})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _fold(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "")
    return plain.replace("μ", "u").replace("ohms", "ω").replace("ohm", "ω")


def _plain(typed: object) -> str:
    # Normalizing would read 10² as 102.
    text = re.sub("[⁰¹²³⁴-⁹]", "^", str(typed))
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def _decimal(number: str, text: str) -> Decimal:
    if _MAYBE_THOUSANDS.fullmatch(number):
        raise ValueError(
            f'the comma in "{text}" could mean decimals or thousands. '
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    return Decimal(number.replace(",", "."))


def is_number(typed: object) -> bool:
    text = _plain(typed)
    return len(text) < 60 and re.fullmatch(_NUMBER, text, re.ASCII) is not None


def parse_number(typed: object) -> float:
    """With a decimal point or comma. Raises ValueError with a sentence for the user."""
    text = _plain(typed)
    if not is_number(text):
        raise ValueError(f'"{text[:60]}" is not a number. Write it like "0.8".')
    return float(_decimal(text, text))


def parse_whole(typed: object) -> int:
    text = _plain(typed)
    if not re.fullmatch(r"[+-]?[0-9]{1,19}", text):
        raise ValueError(f'"{text[:60]}" is not a whole number. Write it like "12".')
    return int(text)


def parse_quantity(typed: object, dimension: Dimension, shown_unit: str = "") -> float:
    """The value in SI units. Raises ValueError with a sentence for the user.

    `shown_unit` is for a field that displays its unit: a bare number is in that.
    """
    text = _plain(typed)
    match = _QUANTITY.fullmatch(text) if len(text) < 60 else None
    cure = f'Write it like "{dimension.example}"'
    if match is None:
        raise ValueError(f'"{text[:60]}" is not a {dimension.name}. {cure}.')
    number, unit = match[1], match[2] or shown_unit
    if not unit:
        raise ValueError(f"{number} has no unit. {cure}, in quotes.")
    size, scale = _decimal(number, text), dimension.scale(unit)
    if scale is None:
        raise ValueError(
            f'"{unit}" is not a unit of {dimension.name}. Use {", ".join(dimension.units)}.'
        )
    # In decimal, so that "25 mV" and "0.025 V" are the same float.
    return float(size * Decimal(str(scale)))


def split_values(
    typed: str, *, comma: Literal["parts", "decimal", "either"] = "either"
) -> list[str]:
    """The values of a typed list, with decimal points. `25, 50 mV` shares its unit.

    `comma` is what one between two digits does. Where it could do either, this raises ValueError.
    """
    text = _plain(typed)
    if comma == "parts":
        parts = re.split("[;,]", text)
    elif ";" in text:
        parts = text.split(";")
    else:
        runs = [run.strip() for run in re.split(r",(?!\d)|(?<!\d),", text)]
        parts = [one for run in runs for one in _part(run, decimal=comma == "decimal")]
    parts = [part.strip() for part in parts if part.strip()]
    if re.search(r"(^|\s),\d", text):
        raise ValueError("a comma starts a number. Put a 0 before it, or a space after it.")
    for place, part in enumerate(parts):
        if found := _QUANTITY.fullmatch(part):
            _decimal(found[1], part)
            parts[place] = part.replace(",", ".", 1) if "," in found[1] else part
    last = _QUANTITY.fullmatch(parts[-1]) if parts else None
    if last and last[2] and all(map(is_number, parts[:-1])):
        parts[:-1] = [f"{part} {last[2]}" for part in parts[:-1]]
    return parts


def _part(run: str, *, decimal: bool) -> list[str]:
    """Every comma in `run` stands between two digits."""
    parts = run.split(",")
    if len(parts) == 1 or "." in run or not all(map(is_number, parts[:-1])):
        return parts
    if len(parts) == 2 and (decimal or parts[0].lstrip("+-") == "0" or re.match(r"0\d", parts[1])):
        return [run]
    if len(parts) == 2:
        unit = re.sub(r"^\d+", "", parts[1])
        raise ValueError(
            f'"{run}" could be one value or two. '
            f'Write "{".".join(parts)}", or "{parts[0]}{unit}, {parts[1]}".'
        )
    if "0" in parts[:-1] or any(re.match(r"0\d", part) for part in parts):
        raise ValueError(f'the commas in "{run}" are unclear. Put a space after those that part.')
    return parts


def format_quantity(value: float, dimension: Dimension, digits: int = 6) -> str:
    """The value in its most natural unit, in a form that `parse_quantity` reads back."""
    units = sorted(dimension.units.items(), key=lambda unit: unit[1])
    rounded = value if dimension is TIME else float(f"{value:.{digits}g}")
    fitting = [unit for unit in units if unit[1] <= (abs(rounded) or 1)]
    if dimension is TIME:  # 90 s, not 1.5 min
        fitting = [unit for unit in fitting if unit[1] <= 1 or value % unit[1] == 0]
    name, size = fitting[-1] if fitting else units[0]
    return f"{float(f'{value / size:.{digits}g}'):.15g} {name}"  # 150, not 1.5e+02


def format_clock(when: float, now: float | None = None) -> str:
    """A moment in seconds since 1970, by the local clock, and with its day unless that is today."""
    days = (date.fromtimestamp(when) - date.fromtimestamp(now or time.time())).days
    day = {0: "", 1: " tomorrow", -1: " yesterday"}.get(days, " on %Y-%m-%d")
    return time.strftime(f"%H:%M{day}", time.localtime(when))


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
