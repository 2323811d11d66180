"""What the names and units of columns say about them."""

import re
import unicodedata

from labsync.base.units import CURRENT, FREQUENCY, TIME, VOLTAGE, Dimension

_SPELT_OUT = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_SPELLING = re.compile(r"(milli|micro|nano|pico)?(?:(v)olts?|(a)mp(?:ere)?s?|(s)ec(?:ond)?s?)")
_OTHER_UNITS = {"-", "°c", "k", "%", "ohm", "ω", "rad", "a.u.", "au", "unit", "units", "hh:mm:ss"}

_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]{1,20})[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:/|,|_|\s|\sin\s)\s?([^\W\d_]{1,12})")
_TIME = re.compile(
    r"t|x_value|zeit|temps|tiempo|tempo|tijd|czas|время|時間|时间|clock|elapsed|seconds|secs?"
    r"|(?:(?:elapsed|relative|rel|absolute|abs|total|test|run|date|clock)[\W_]*)?"
    r"times?(?:[\W_]*stamps?)?"
)
_NOISE = re.compile(r"(?<![^\W\d_])(?:noise|eta|η|applied|vapp|perturbation)(?![^\W\d_])")
_POTENTIAL = re.compile(r"[veu][\W_]*(?:\d+|[ab])?|.*(?:potential|voltage|spannung).*")
_CURRENT = re.compile(r"i[\W_]*(?:\d+|[ab])?|.*(?:current|strom|courant).*")
_COUNTER = re.compile(r"#|n|no\.?|index|idx|row|points?|samples?(?:[\W_]*(?:no\.?|number))?")
_RATE = re.compile(r"(?:(?:sampl(?:e|ing)|scan)[\W_]*)?rate|sampl(?:e|ing)[\W_]*freq\w*|f_?s|sr")
_INTERVAL = re.compile(r"dt|delta[\W_]*t|sampl(?:e|ing)[\W_]*(?:interval|period)")


def fold(text: str) -> str:
    """The form in which names are compared."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare_unit(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().strip("()[]").strip()


def unit_size(unit: str, dimension: Dimension) -> float | None:
    """The size of a unit in SI, also where it is spelt out, as LabVIEW's `Volts` is."""
    if match := _SPELLING.fullmatch(fold(unit)):
        unit = _SPELT_OUT.get(match[1], "") + (match[2] or match[3] or match[4])
    return dimension.scale(unit)


def is_unit(text: str) -> bool:
    unit = bare_unit(text[:40])
    known = (unit_size(unit, dimension) for dimension in (TIME, VOLTAGE, CURRENT, FREQUENCY))
    return fold(unit) in _OTHER_UNITS or any(known)


def split_unit(title: str) -> tuple[str, str]:
    """Part `I1 (mA)`, `I1 [mA]`, `I1/mA` or `I1_mA` into a name and a unit."""
    title = " ".join(unicodedata.normalize("NFKC", title[:200]).split())
    if (match := _BRACKETED.fullmatch(title)) and match[1].strip() and is_unit(match[2]):
        return match[1].strip(" _/"), match[2].strip()
    if match := _SUFFIXED.fullmatch(title):
        name, unit = match[1].removesuffix(" in").strip(" /,"), match[2]
        # The last letter of "current A" or "electrode_a" is no unit, as there is also a B.
        is_letter = fold(unit) in ("a", "d", "h", "k") and not re.search(r"\d|/", title)
        has_loose_prefix = re.search(r"[ _][muμn]$", fold(name))
        if name and is_unit(unit) and not is_letter and not has_loose_prefix:
            return name, unit
    return title, ""


def names_time(name: str) -> bool:
    return _TIME.fullmatch(_last_part(name)) is not None


def names_noise(name: str) -> bool:
    return _NOISE.search(fold(name)) is not None


def names_potential(name: str) -> bool:
    return _POTENTIAL.fullmatch(_last_part(name)) is not None


def names_current(name: str) -> bool:
    return _CURRENT.fullmatch(_last_part(name)) is not None


def names_counter(name: str) -> bool:
    return _COUNTER.fullmatch(_last_part(name)) is not None


def stated_rate(title: str, value: float, unit: str = "") -> float | None:
    """The rate in hertz, if `title` calls `value` a sample rate or a sample interval."""
    name, own_unit = split_unit(title)
    name, unit = _last_part(name), fold(unit or own_unit)
    if not 1e-9 < value < 1e9:
        return None
    if _RATE.fullmatch(name) and (size := unit_size(unit or "Hz", FREQUENCY)):
        return value * size
    if _INTERVAL.fullmatch(name) and (size := unit_size(unit or "s", TIME)):
        return 1 / (value * size)
    return None


def _last_part(name: str) -> str:
    """A name without the group or the structure that holds it."""
    return fold(name).rpartition("/")[2]
