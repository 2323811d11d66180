"""The paired tests on a table of R² values, wide or long."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from labsync.base.conditions import NONE, STANDARD_CONDITIONS
from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.base.units import VOLTAGE, parse_quantity
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Results, Value
from labsync.results.r2_tables.table_columns import (
    AMPLITUDE,
    CONDITION,
    LEFT_OUT,
    PAIR,
    R2,
    Columns,
    find_columns,
    known_condition,
)
from labsync.storage.importers import names
from labsync.storage.importers.cells import is_missing, parse_number, shown
from labsync.storage.importers.tables import Table, read_table

_SUMMARY = re.compile(
    r"mean|average|avg|median|total|sum|s\.?d\.?|st\.?d\w*|s\.?e\.?m?\.?|standard .*"
)
_TELLING_DIGITS = 8


def analyse_table(
    path: str | Path,
    columns: Sequence[str] | None = None,
    *,
    amplitude_v: float | None = None,
    sheet: str | None = None,
) -> Results:
    """`columns` names the columns of a table without a header; `amplitude_v` only labels it."""
    table = read_table(Path(path), sheet)
    found = find_columns(table, columns)
    if amplitude_v is not None and AMPLITUDE in found.fields:
        raise InputError(f"{path}: has amplitudes of its own. Leave --amplitude out.")
    reader = _ValueReader(table, found, amplitude_v)
    rows = {line: list(reader.values(line, cells)) for line, cells in table.rows}
    values = [value for row in rows.values() for value in row]
    if all(value.r2 is None for value in values):
        raise InputError(f"{path}: holds no R² values. Check that it is the right file.")
    warnings = list(_unnamed_means(rows)) if found.conditions else []
    if reader.missing:
        warnings.append(
            f"Missing values: {listed(reader.missing)}. Such a pair is dropped from the "
            "comparisons that need the value, and counts in the others."
        )
    if not found.conditions and (odd := {v.condition for v in values} - {*STANDARD_CONDITIONS}):
        warnings.append(
            f"Taken as conditions of their own: {listed(map(shown, sorted(odd)))}. Check the "
            "spelling if uncorrelated, common or none was meant."
        )
    doubts = []
    if twins := _twins(values):
        doubts.append("Some pairs have the very same values, and may be counted twice.")
        warnings.append(f"The same values under every condition: {listed(twins)}. Delete any copy.")
    if reader.flagged:
        doubts.append(f"The table flags {counted(reader.flagged, 'tested trial')} as doubtful.")
    about = About(
        table.path.name,
        _says_simulated(table),
        ((table.path.name, f"A table of {len(values)} R² values."),),
        (*table.notes, *found.notes, *reader.notes),
        tuple(warnings),
        tuple(doubts),
    )
    return analyse_values(values, about)


def parse_amplitude(text: str, place: str = "--amplitude") -> float:
    try:
        volts = parse_quantity(text, VOLTAGE)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from error
    if not 0 <= volts <= 100:
        raise InputError(f"{place}: an amplitude of {text} is impossible. Use 0 V to 100 V.")
    return volts


def _unnamed_means(rows: dict[int, list[Value]]) -> Iterator[str]:
    """Spreadsheets often end in a row of means, and do not always say so."""
    lines = [line for line, row in rows.items() if row]
    r2 = np.array([[value.r2 for value in rows[line]] for line in lines], float)
    for index in range(max(3, len(lines) - 3), len(lines)):
        above = np.ma.masked_invalid(r2[:index])
        error = np.abs(above.mean(axis=0).filled(np.nan) - r2[index])
        if (error < np.minimum(5.1e-4, 0.1 * above.std(axis=0).filled(0))).all():
            yield (
                f"Line {lines[index]} equals the mean of the rows above it, and was counted as a "
                "pair. If it is a mean, delete it and any other summary: they spoil the tests."
            )


def _twins(values: Sequence[Value]) -> list[str]:
    """Pairs that agree in too many digits for chance."""
    rows: dict[tuple[object, ...], list[tuple[str, float]]] = defaultdict(list)
    for one in values:
        if one.r2 is not None:
            place = one.label, one.amplitude_v, one.coupling, one.potential_v
            rows[place].append((one.condition, one.r2))
    alike: dict[tuple[object, ...], list[str]] = defaultdict(list)
    for (label, *setting), row in rows.items():
        if sum(len(f"{r2:.12f}".rstrip("0")) - 2 for _, r2 in row) >= _TELLING_DIGITS:
            alike[*setting, *sorted(row)].append(str(label))
    return list(dict.fromkeys(" = ".join(same[:4]) for same in alike.values() if len(same) > 1))


def _says_simulated(table: Table) -> bool:
    """labsync's own trials.csv has such a column."""
    titles = [names.fold(title) for title in table.layout.titles]
    return "simulated" in titles and any(
        names.fold(cells[titles.index("simulated")]) in ("true", "yes", "1")
        for _, cells in table.rows
    )


class _ValueReader:
    def __init__(self, table: Table, columns: Columns, amplitude_v: float | None) -> None:
        self._table, self._columns, self._amplitude_v = table, columns, amplitude_v
        self._numbers: dict[str, int] = {}
        self._rows_seen: Counter[float | None] = Counter()
        self.missing: list[str] = []
        self.notes: list[str] = []
        self.flagged = 0
        # Elsewhere, a column of this name may hold each pair's own coupling, and no scan's.
        titles = [names.fold(title) for title in table.layout.titles]
        is_own = {"simulated", "left_out", "flags"} <= {*titles}
        self._own = {title: index for index, title in enumerate(titles) if is_own}
        if not columns.conditions and PAIR not in columns.fields:
            raise InputError(
                f"{table.path}: a long table needs a column that names each row's pair, or the "
                "tests cannot be paired. Head it 'pair', or name it with --columns."
            )

    def values(self, line: int, cells: list[str]) -> Iterator[Value]:
        fields = {name: cells[index] for name, index in self._columns.fields.items()}
        labels = (names.fold(cell).rstrip(":") for cell in (*cells[:3], fields.get(PAIR, "")))
        if summary := next(filter(_SUMMARY.fullmatch, labels), None):
            self.notes.append(f"Line {line} is a summary ({summary}), not a pair, and is skipped.")
            return
        places = self._columns.conditions or {
            self._condition(line, fields[CONDITION]): self._columns.fields[R2]
        }
        if self._columns.chosen and self._columns.chosen.isdisjoint(places):
            return
        amplitude_v = self._amplitude(line, fields.get(AMPLITUDE), set(places) == {NONE})
        self._rows_seen[amplitude_v] += 1
        name = fields.get(PAIR, str(self._rows_seen[amplitude_v]))
        if not name:
            raise self._table.error(line, "names no pair. Fill that cell in, or delete the row.")
        pair = self._numbers.setdefault(names.fold(name), len(self._numbers) + 1)
        label = f"pair {name}" if name.isdecimal() else name
        if reason := fields.get(LEFT_OUT):
            self.notes.append(f"Line {line} ({label}) is marked as left out: {reason}")
        own = {title: cells[index] for title, index in self._own.items()}
        self.flagged += bool(own.get("flags") and not reason)
        decimal = self._table.layout.decimal
        scan = [parse_number(own.get(key, ""), decimal) for key in ("coupling", "potential_v")]
        scan = [None if number is None or np.isnan(number) else number for number in scan]
        for condition, index in places.items():
            r2 = None if reason else self._r2(line, cells[index], index)
            if r2 is None and not reason:
                self.missing.append(f"{condition} of {label} (line {line})")
            yield Value(pair, condition, r2, amplitude_v, label, *scan)

    def _condition(self, line: int, cell: str) -> str:
        if not cell:
            raise self._table.error(line, "names no condition. Fill that cell in.")
        return known_condition(cell) or names.fold(cell)

    def _amplitude(self, line: int, cell: str | None, may_lack: bool) -> float | None:
        if cell is None or (may_lack and is_missing(cell)):
            return self._amplitude_v
        layout, index = self._table.layout, self._columns.fields[AMPLITUDE]
        unit = names.split_unit(layout.titles[index])[1] or layout.units[index]
        number = parse_number(cell, layout.decimal)
        if number and not unit:
            raise self._table.error(
                line,
                f"the amplitude {cell} has no unit. Head its column 'amplitude (mV)' or "
                "'amplitude (V)', or write it like '50 mV'.",
            )
        typed = cell if number is None else f"{number} {unit or 'V'}"
        return parse_amplitude(typed, f"{self._table.path}, line {line}")

    def _r2(self, line: int, cell: str, index: int) -> float | None:
        if is_missing(cell):
            return None
        r2 = parse_number(cell, self._table.layout.decimal)
        if r2 is None or not 0 <= r2 <= 1:
            cause = "is not a number" if r2 is None else "is no R², which lies between 0 and 1"
            raise self._table.error(
                line,
                f"{shown(cell)} in column {index + 1} {cause}. Mend it, or write NA if the value "
                "is missing.",
            )
        return r2
