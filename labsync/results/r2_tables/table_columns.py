"""What each column of a table of R² values holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labsync.base.conditions import COMMON, NONE, UNCORRELATED
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.schema import suggest
from labsync.storage.importers import names
from labsync.storage.importers.cells import Kind, parse_number, shown
from labsync.storage.importers.tables import Table

PAIR, CONDITION, AMPLITUDE, R2, LEFT_OUT, SKIP = (
    "pair", "condition", "amplitude", "r2", "left_out", "skip",
)  # fmt: skip
_CONDITIONS = {
    UNCORRELATED: r"uncorrelated|uncorr|uncor|independent",
    COMMON: r"common|correlated",
    NONE: r"none|no|without|less|free|zero|control|baseline",
}
_FIELDS = {
    PAIR: r"(electrode)?pairs?(id|no|number)?|id|reali[sz]ation|electrodes|label|subject",
    CONDITION: r"(noise)?(condition|type)s?|noise|treatment",
    AMPLITUDE: r"(noise)?(amplitude|intensity)\w{0,10}|d|sigma|σ",
    R2: r"(mean)?(r2|rsquared?|orderparameter|value)",
    LEFT_OUT: r"leftout",
    SKIP: r"skip|ignore|",
}


@dataclass(frozen=True)
class Columns:
    """Places in a row. A wide table has `conditions`; a long one has the fields instead."""

    conditions: dict[str, int]
    fields: dict[str, int]
    notes: tuple[str, ...]
    #: The conditions to take from a long table; empty for all.
    chosen: frozenset[str] = frozenset()


def known_condition(text: str) -> str | None:
    """The standard condition that words such as `No noise` or `R2_common` stand for."""
    word = re.sub(r"noise|mean|r\W?2|[\W_]", "", names.fold(text))
    return next((name for name, form in _CONDITIONS.items() if re.fullmatch(form, word)), None)


def _meaning(title: str) -> str | None:
    word = re.sub(r"[\W_]", "", names.fold(names.split_unit(title)[0]))
    field = next((name for name, form in _FIELDS.items() if re.fullmatch(form, word)), None)
    return field or known_condition(title)


def find_columns(table: Table, given: Sequence[str] | None) -> Columns:
    headed = [_meaning(title) for title in table.layout.titles]
    if not any(table.layout.titles):
        headed = [None] * len(headed)
    meanings, chosen = _from_table(table, headed), frozenset[str]()
    if given and {CONDITION, R2} <= {*meanings} and all(map(known_condition, given)):
        chosen = frozenset(filter(None, map(known_condition, given)))
    elif given:
        meanings = _from_option(table, headed, given)
    places: dict[str, int] = {}
    for index, meaning in enumerate(meanings):
        if meaning in places and meaning != PAIR:
            raise InputError(
                f"{table.path}: columns {places[meaning] + 1} and {index + 1} both hold "
                f"'{meaning}'. Name each column with --columns, and write skip for one of these."
            )
        if meaning and meaning != SKIP:
            places.setdefault(meaning, index)
    fields = {name: index for name, index in places.items() if name in _FIELDS}
    conditions = {name: index for name, index in places.items() if name not in _FIELDS}
    is_long = CONDITION in fields and R2 in fields
    if len(conditions) < 2 and not is_long:
        _refuse_transposed(table)
        heading = "its header does not name" if any(table.layout.titles) else "no header names"
        raise InputError(
            f"{table.path}: {heading} the conditions, and their order is not guessed. Name its "
            f"{len(meanings)} columns in order, as in --columns uncorrelated,common,none, or for "
            "a long table --columns pair,condition,r2."
        )
    if is_long and known_condition(table.layout.titles[fields[CONDITION]]):
        cell = shown(table.layout.titles[fields[R2]])
        raise table.error(table.layout.skip, f"{cell} is not a number. Mend it, or write NA.")
    described = zip(table.layout.titles, table.layout.kinds, meanings, strict=True)
    unused = [title for title, kind, use in described if title and kind is Kind.NUMBER and not use]
    notes = (f"Columns not used: {listed(unused)}.",) if unused else ()
    return Columns({} if is_long else conditions, fields, notes, chosen)


def _refuse_transposed(table: Table) -> None:
    if len(table.rows) <= len(_CONDITIONS) and (
        all(known_condition(cells[0]) for _, cells in table.rows)
        or (len(table.layout.kinds) > 2 * len(_CONDITIONS) + 2 and not any(table.layout.titles))
    ):
        raise InputError(
            f"{table.path}: seems to have a row for each condition and a column for each pair. "
            "Transpose it, so that each pair has a row."
        )


def _from_table(table: Table, headed: list[str | None]) -> list[str | None]:
    """Complete the header's meanings with those that the cells show beyond doubt."""
    meanings = list(headed)
    columns = list(zip(*(cells for _, cells in table.rows), strict=True))
    for index, cells in enumerate(columns):
        if CONDITION not in meanings and 2 * sum(map(bool, map(known_condition, cells))) > len(
            cells
        ):
            meanings[index] = CONDITION
    unknown = [index for index, meaning in enumerate(meanings) if meaning is None]
    fractions = [index for index in unknown if _holds_fractions(table, columns[index])]
    if CONDITION in meanings and R2 not in meanings and len(fractions) == 1:
        meanings[fractions[0]] = R2
    rest = [index for index in unknown if meanings[index] is None and any(columns[index])]
    if CONDITION in meanings and PAIR not in meanings and len(rest) == 1:
        meanings[rest[0]] = PAIR
    elif CONDITION in meanings and len(rest) > 1 and not any(table.layout.titles):
        return [None] * len(meanings)
    elif (
        PAIR not in meanings and table.layout.kinds[0] is Kind.TEXT and meanings[0] in (None, SKIP)
    ):
        meanings[0] = PAIR
    return meanings


def _holds_fractions(table: Table, cells: Sequence[str]) -> bool:
    numbers = [parse_number(cell, table.layout.decimal) for cell in cells]
    return 2 * sum(number is not None and 0 < number < 1 for number in numbers) > len(cells)


def _from_option(table: Table, headed: list[str | None], given: Sequence[str]) -> list[str | None]:
    titles = [names.fold(title) for title in table.layout.titles]
    wanted = [_meaning(name) for name in given]
    # A header that has these names knows best where they stand.
    if all(meaning and meaning in headed for meaning in wanted):
        kept = {*wanted, *_FIELDS}
        return [meaning if meaning in kept else SKIP for meaning in headed]
    if all(names.fold(name) in titles for name in given):
        chosen = {
            names.fold(n): meaning or n.strip() for n, meaning in zip(given, wanted, strict=True)
        }
        return [
            chosen.get(title, meaning if meaning in _FIELDS else SKIP)
            for title, meaning in zip(titles, headed, strict=True)
        ]
    for name, meaning in zip(given, wanted, strict=True):
        if meaning is None:
            choices = [*_CONDITIONS, PAIR, AMPLITUDE, CONDITION, R2, SKIP]
            raise InputError(f"--columns: '{name[:40]}' is unknown. {suggest(name, choices)}")
    own = _from_table(table, headed)
    places = list(range(len(own)))
    if len(given) != len(places):
        places = [
            i
            for i in places
            if own[i] not in (PAIR, AMPLITUDE) and any(r[i] for _, r in table.rows)
        ]
    if len(given) != len(places):
        _refuse_transposed(table)
        raise InputError(
            f"{table.path}: has {len(own)} columns, but --columns names {len(given)}. Name each "
            "in order, with pair for the pairs' names and skip for any other."
        )
    for index, meaning in zip(places, wanted, strict=True):
        if headed[index] in _CONDITIONS and meaning not in (headed[index], SKIP):
            raise InputError(
                f"{table.path}: column {index + 1} is headed '{table.layout.titles[index]}', but "
                f"--columns calls it {meaning}. Mend one of them."
            )
        own[index] = meaning
    return own
