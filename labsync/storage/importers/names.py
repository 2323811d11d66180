"""What the names and units of columns say about them."""

import re
import unicodedata

from labsync.base.units import CURRENT, FREQUENCY, TIME, VOLTAGE, Dimension

_SPELT_OUT = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "m": "m", "u": "u", "μ": "u"}
_OTHER_SYMBOLS = {"а": "a", "ма": "ma", "мка": "ua", "в": "v", "мв": "mv", "гц": "hz"}
_OTHER_SYMBOLS |= {"sa/s": "hz", "ksa/s": "khz", "sps": "hz", "samples/s": "hz"}
_SPELLING = re.compile(r"(milli|micro|nano|pico|m|u|μ)?(?:(v)olts?|(a)mp(?:ere)?s?)")
_TIME_UNITS = {
    re.compile(spelling): seconds
    for spelling, seconds in {
        r"ns|nanose[ck]\w*": 1e-9,
        r"[uμ]secs?|mi[ck]rose[ckg]\w*|微秒|мкс": 1e-6,
        r"msecs?|mill?i ?se[ckg]\w*|millis|毫秒|мс": 1e-3,
        r"se[ck]\.?|seg|se[ckg][ou]nd(?:[eoiy]|en|es|os|s)?|秒|초|с|сек": 1,
        r"min\.|minut(?:en|os?|i|y)|分|分[钟鐘]|분|мин": 60,
        r"std|stunden?|heures?|horas?|小[时時]|ч": 3600,
        r"days?|tagen?|jours?": 86400,
    }.items()
}
_VAGUE_UNITS = {"-", "a.u.", "au", "unit", "units", "hh:mm:ss"}
_FOREIGN_UNITS = {"°c", "deg c", "degc", "k", "%", "ohm", "ω", "rad", "bar", "mbar", "rpm"}
#: A flow or a speed, whose last part is no time.
_PER_TIME = re.compile(r"(?:s?[mμu]?ln?|[mμu]?v|[cmμ]m|°c)/(?:s|min|h)")
# Charge, power, energy and capacitance. These are letters too, so their case counts.
_FOREIGN_SYMBOLS = re.compile(r"[mμun]?(?:C|W|[AW][. *·]?h|A[. *·]s)|[mμunp]F")
_DENSITY_UNIT = re.compile(
    r"[mμun]?a(?:mps?)?[\s./*·]{0,3}(?:[cmd]?m\^?\(?[-−]?2\)?|m?g(?:\^?[-−]1)?)"
)

_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]{1,20})[)\]]")
#: A channel's mark behind its unit: `I (mA) ch2`, and `I/mA.1` or `I/mA_2` for a repeated title.
_MARKED = re.compile(r"(.+[)\]]) ?[._]?([^()\[\]/]{1,20})|(.+/ ?[^\W\d_]+)[._ ]\(?(\d{1,3})\)?")
_SUFFIXED = re.compile(r"(.+?)(?:/|,|_|\s|\sin\s)\s?([^\W\d_]{1,12})")
_AGAINST = re.compile(r"\s+vs\.?\s.*", re.I)
_COUNTER = re.compile(r"#|n|no\.?|index|idx|row|pt|points?|samples?(?:[\W_]*(?:no\.?|number))?")
_RATE = re.compile(r"(?:sampl(?:e|ing)[\W_]*)?rate|sampl(?:e|ing)[\W_]*freq\w*|f_?s|sr")
_INTERVAL = re.compile(r"dt|delta[\W_]*t|sampl(?:e|ing)[\W_]*(?:interval|period)")
_SWEEP = re.compile(r"(?:scan|sweep|ramp|flow)\w*/[^/]*$")


def fold(text: str) -> str:
    """The form in which names are compared."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare_unit(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().strip("()[]").strip()


def unit_size(unit: str, dimension: Dimension) -> float | None:
    """The size of a unit in SI, also where it is spelt out, as LabVIEW's `Volts` is."""
    unit = fold(_AGAINST.sub("", unit))
    unit = _OTHER_SYMBOLS.get(unit, unit)
    if match := _SPELLING.fullmatch(unit):
        unit = _SPELT_OUT.get(match[1], "") + (match[2] or match[3])
    times = _TIME_UNITS.items() if dimension is TIME else ()
    return dimension.scale(unit) or next((s for form, s in times if form.fullmatch(unit)), None)


def is_density(unit: str) -> bool:
    return _DENSITY_UNIT.fullmatch(fold(unit)) is not None


def is_foreign(unit: str) -> bool:
    """Whether a unit is of something that no converter gives for a current."""
    is_named = fold(unit) in _FOREIGN_UNITS or _PER_TIME.fullmatch(fold(unit))
    return bool(is_named or _FOREIGN_SYMBOLS.fullmatch(bare_unit(unit)))


def is_unit(text: str) -> bool:
    unit = bare_unit(text[:40])
    known = (unit_size(unit, dimension) for dimension in (TIME, VOLTAGE, CURRENT, FREQUENCY))
    # A lone C may as well follow A and B; `split_unit` takes it after a name.
    is_named = (is_foreign(unit) and unit not in ("C", "W")) or is_density(unit)
    return fold(unit) in _VAGUE_UNITS or is_named or any(known)


def split_unit(title: str) -> tuple[str, str]:
    """Part `I1 (mA)`, `I1 [mA]`, `I1/mA` or `I1_mA` into a name and a unit."""
    title = " ".join(unicodedata.normalize("NFKC", title[:200]).split())
    bracketed = _BRACKETED.fullmatch(title)
    for name, unit in [bracketed.groups() if bracketed else ("", ""), title.partition("/")[::2]]:
        if name.strip() and (is_unit(unit) or is_foreign(unit)):
            return name.strip(" _/"), bare_unit(unit)
    if marked := _MARKED.fullmatch(title):
        name, unit = split_unit(marked[1] or marked[3])
        if unit:
            return f"{name} {marked[2] or marked[4]}", unit
    if (last := title.rpartition(" "))[0] and _PER_TIME.fullmatch(fold(last[2])):
        return last[0], last[2]
    if match := _SUFFIXED.fullmatch(title):
        name, unit = match[1].removesuffix(" in").strip(" /,"), match[2]
        # The last letter of "current A" or "electrode_a" is no unit, as there is also a B.
        is_letter = fold(unit) in ("a", "d", "h", "k") and not re.search(r"\d|/", title)
        has_loose_prefix = re.search(r"[ _][muμn]$", fold(name))
        if name and is_unit(unit) and not is_letter and not has_loose_prefix:
            return name, unit
    return title, ""


def names_counter(name: str) -> bool:
    return _COUNTER.fullmatch(last_part(name)) is not None


def stated_rate(title: str, value: float, unit: str = "") -> float | None:
    """The rate in hertz, if `title` calls `value` a sample rate or a sample interval."""
    name, own_unit = split_unit(title)
    name, unit = last_part(name), fold(unit or own_unit)
    if not 1e-12 < value < 1e12 or _SWEEP.search(fold(title)):
        return None
    if _RATE.fullmatch(name) and (size := unit_size(unit or "Hz", FREQUENCY)):
        return value * size
    if _INTERVAL.fullmatch(name) and (size := unit_size(unit or "s", TIME)):
        return 1 / (value * size)
    return None


def last_part(name: str) -> str:
    """A name without the group or the structure that holds it."""
    return fold(name).rpartition("/")[2]
