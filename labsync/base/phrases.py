"""Small pieces of sentences and table cells."""

from collections.abc import Iterable

from labsync.base.conditions import NONE, STANDARD_CONDITIONS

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


def p_text(p: float | None) -> str:
    """Three significant digits, and so never 0."""
    if p is None:
        return MISSING
    return f"{p:#.3g}" if p >= 1e-3 else f"{p:.2e}"


def condition_text(condition: str) -> str:
    if condition == NONE:
        return "no noise"
    return f"{condition} noise" if condition in STANDARD_CONDITIONS else f"“{condition}”"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
