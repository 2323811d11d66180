"""Small pieces of sentences and table cells."""

from collections.abc import Iterable

MISSING = "–"
_MOST_LISTED = 12

#: A header and its rows.
TextTable = tuple[tuple[str, ...], list[tuple[str, ...]]]


def listed(items: Iterable[str]) -> str:
    names = list(items)
    if len(names) > _MOST_LISTED + 1:
        names[_MOST_LISTED:] = [f"{len(names) - _MOST_LISTED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def amplitude_text(amplitude_v: float | None) -> str:
    return MISSING if amplitude_v is None else f"{amplitude_v * 1e3:.6g} mV"


def number_text(value: float | None, style: str = ".4f") -> str:
    return MISSING if value is None else format(value, style)
