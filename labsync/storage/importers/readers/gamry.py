"""Gamry's .DTA: tagged settings, and one or more tables."""

import re
from dataclasses import dataclass, field, replace

from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.storage.importers.cells import parse_any_number, parse_clock, split_cells
from labsync.storage.importers.layout import known_layout
from labsync.storage.importers.recording import Column, Quantity, Recording, Start
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, lines_in, read_rows

IS_TEXT = True
_QUANTITIES: dict[str, Quantity] = {"Vu": "potential", "Sig": "potential", "Idc": "current"}
_QUANTITIES |= dict.fromkeys(("Ifwd", "Irev"), "derived")
_TAG = re.compile(r"\w[\w ]*\t ?[A-Z]+(?:\t|$)")
#: The tables that two potentiostats write side by side, each of its own electrode.
_ELECTRODE = re.compile(r"(?:WE\d+|RING|DISK)?CURVE(?: \w+)?")
_SAMPLE_LINES = 50
_MOST_TABLES = 100_000


@dataclass
class _Table:
    name: str
    first: int
    #: Its names, its units and its first rows.
    lines: list[str] = field(default_factory=list)
    count: int = 0

    @property
    def rows(self) -> range:
        return range(self.first + 2, self.first + max(self.count, 2))


def recognises(source: Source) -> bool:
    return line_matching(source, r"(?:EXPLAIN|VFP600)\s*$", within=1) is not None


def read(source: Source) -> Recording:
    tags, tables = _contents(source)
    # A voltammogram has a table for each cycle: CURVE1, CURVE2 and so on.
    kinds: dict[tuple[str, str], list[_Table]] = {}
    for table in filter(lambda table: table.rows, tables):
        kinds.setdefault((table.name.rstrip("0123456789"), table.lines[0]), []).append(table)
    if not kinds:
        raise InputError(f"{source.path}: holds no table with rows. Copy or save it again.")
    # The open-circuit potential comes before the measurement, and may well be longer.
    main = max(kinds, key=lambda kind: (kind[0] != "OCVCURVE", kind[0] == "CURVE"))
    electrodes = {kind[0]: kind for kind in kinds if _ELECTRODE.fullmatch(kind[0])}
    chosen = list(electrodes.values()) if len(electrodes) > 1 else [main]
    parts = [_read_tables(source, kinds.pop(kind), tags) for kind in chosen]
    if kinds:
        taken, others = (listed(name for name, _ in some) for some in (chosen, kinds))
        source.notes.append(f"Read {taken} only, and not the table {others}.")
    if len(parts) == 1:
        return parts[0]
    parts = [_beside(parts[0], part, name) for part, (name, _) in zip(parts, chosen, strict=True)]
    columns = tuple(column for part in parts for column in part.columns)
    return replace(parts[0], columns=columns, parts=tuple(parts))


def _read_tables(source: Source, tables: list[_Table], tags: dict[str, str]) -> Recording:
    titles, units = (split_cells(line, "\t") for line in tables[0].lines[:2])
    units = [
        "" if unit in ("#", "##", "bits") else unit.removesuffix(" vs. Ref.") for unit in units
    ]
    sample = [line for table in tables[:_SAMPLE_LINES] for line in table.lines[2:]]
    layout = known_layout(source.path, sample, "\t", titles, units)
    rate_hz = parse_any_number(tags.get("FREQ", "")) if "T" not in titles else None
    rows = lines_in(source.blocks(), [table.rows for table in tables])
    recording = read_rows(source, replace(layout, rate_hz=rate_hz), "Gamry", rows)
    second = parse_clock(tags.get("TIME", ""))
    return replace(
        recording,
        columns=tuple(map(_known, recording.columns)),
        exact_times=True,
        started=None if second is None else Start(tags.get("DATE", ""), second, 1.0),
    )


def _beside(first: Recording, part: Recording, name: str) -> Recording:
    """The potentiostats start together, but one may count time from its first step."""
    origin_s = next((column.value(0) for column in first.columns if column.is_time), 0.0)

    def moved(column: Column) -> Column:
        shift_s = origin_s - column.value(0)
        return replace(column, read=lambda start, stop: column.read(start, stop) + shift_s)

    columns = (replace(moved(one) if one.is_time else one, origin=name) for one in part.columns)
    return replace(part, columns=tuple(columns))


def _contents(source: Source) -> tuple[dict[str, str], list[_Table]]:
    """Only a line of a table, or of a note, starts with a tab."""
    tags: dict[str, str] = {}
    tables: list[_Table] = []
    table = None
    for block in source.blocks():
        for number, line in enumerate(block.texts, block.first):
            if table and not (line[:1].isalpha() and _TAG.match(line)):
                if line.strip() or table.count >= 2:
                    table.lines += [line] if table.count < _SAMPLE_LINES else []
                    table.count += 1
                else:
                    table.first += 1
                continue
            tag, kind, value = (*line.split("\t", 3), "", "")[:3]
            table = _Table(tag, number + 1) if kind == "TABLE" else None
            tables += [table] if table else []
            if tag in ("DATE", "TIME", "FREQ"):
                tags.setdefault(tag, value.strip())
            if len(tables) > _MOST_TABLES:
                raise InputError(f"{source.path}: has over the limit of {_MOST_TABLES:,} tables.")
    return tags, tables


def _known(column: Column) -> Column:
    is_time = column.name in ("T", "Time")
    return replace(column, is_time=is_time, quantity=_QUANTITIES.get(column.name))
