"""What the heading of a time column says, in the languages that labs write in."""

import re

from labsync.base.units import TIME
from labsync.storage.importers import names

_TIME_WORDS = {
    *("t", "time", "times", "timestamp", "timestamps", "datetime", "clock", "elapsed", "zeit"),
    *("temps", "tiempo", "tempo", "tijd", "tid", "czas", "čas", "время", "時間", "时间", "시간"),
}
_FILLERS = {
    *("relative", "rel", "absolute", "abs", "total", "test", "run", "date", "stamp", "stamps"),
    *("corrected", "since", "from", "start", "sample", "axis", "in", "en", "unix", "epoch"),
}
#: The last form is the first column of a matrix.
_PLACEHOLDER = re.compile(
    r"x[\W_]*(?:value|axis)?|(?:col|column|var|untitled|unnamed)?[\W_]*\d*|\w+ 1"
)


def _words(name: str) -> list[str]:
    # "t1" and "Time.2" are numbered; "Time/10" is scaled.
    name = re.sub(r"(?<=[^\W\d])[\s_.#]?\d{1,2}$", "", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", names.fold(spaced))


def _own_words(name: str) -> list[str]:
    """Without the group or the structure that holds the column."""
    last = _words(name.rpartition("/")[2])
    return last if _TIME_WORDS & set(last) else _words(name)


def mentions_time(name: str) -> bool:
    return bool(_TIME_WORDS & set(_own_words(name))) or seconds_named(name) is not None


def names_time(name: str) -> bool:
    """Whether a name says time, with or without a unit, and nothing else."""
    rest = [word for word in _own_words(name) if word not in _FILLERS]
    is_bare = bool(rest) and set(rest) <= _TIME_WORDS
    return is_bare or seconds_named(name) is not None or names.fold(name) == "x_value"


def seconds_named(name: str) -> float | None:
    """The unit in a name such as `timeInMinutes`, `Time (d)` or `seconds`."""
    words = _own_words(name)
    rest = [word for word in words if word not in _TIME_WORDS | _FILLERS]
    is_timed = bool(_TIME_WORDS & set(words))
    # Alone, "s2" and "min" may be anything.
    if len(rest) != 1 or not (is_timed or len(rest[0]) > 3 or rest == ["sec"]):
        return None
    return 86400 if rest == ["d"] else names.unit_size(rest[0], TIME)


def is_understood(name: str) -> bool:
    """Whether no word of a time column's name could be a unit that labsync does not know."""
    is_placeholder = _PLACEHOLDER.fullmatch(names.last_part(name)) and not mentions_time(name)
    return names_time(name) or bool(is_placeholder)
