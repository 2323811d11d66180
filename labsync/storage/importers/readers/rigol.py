"""Rigol oscilloscopes' CSV, whose header holds the start and the step of its time."""

import re
from dataclasses import replace

from labsync.base.errors import InputError
from labsync.storage.importers.cells import parse_any_number, split_cells
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.recording import Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import counted_time, line_matching, read_rows

IS_TEXT = True


def recognises(source: Source) -> bool:
    return _heading(source) is not None


def _heading(source: Source) -> int | None:
    return line_matching(source, r".{0,200}(?:\bStart\W{1,3}Increment\b|\bt0 *=.*\btInc *=)", 20)


def read(source: Source) -> Recording:
    above = _heading(source) or 0
    lines = [*source.opening[above:], ""]
    separator = separator_of(lines[0])
    titles, units = (split_cells(line, separator) for line in lines[:2])
    at = next((k for k, one in enumerate(titles) if re.match(r"start$|t0 *=", one, re.I)), 0)
    # Newer models have one line of header: CH1V,CH2V,t0 =-2e-3, tInc = 4e-7
    is_short = "=" in titles[at]
    timing = [cell.rpartition("=")[2].strip() for cell in (titles if is_short else units)[at:]]
    start_s, step_s = map(parse_any_number, [*timing, "", ""][:2])
    if not at or start_s is None or step_s is None or not (abs(start_s) < 1e9 and 0 < step_s < 1e9):
        raise InputError(f"{source.path}: its Start and Increment are no times. Save it again.")
    titles, units, skip = titles[:at], [] if is_short else units[:at], 1 if is_short else 2
    titles = [re.sub(r"^(CH\d)([VA])$", r"\1 (\2)", title) for title in titles]
    layout = known_layout(source.path, lines[skip:], separator, titles, units, above + skip)
    recording = read_rows(source, layout, "Rigol CSV")
    first, *others = recording.columns
    if first.name.upper() != "X" or first.labels is not None:
        return replace(
            recording, columns=(first, *others, counted_time(first.samples, start_s, step_s))
        )
    # X counts the samples, so that a lost row shows as a gap.
    time = replace(
        first, unit="s", read=lambda a, b: start_s + step_s * first.read(a, b), is_time=True
    )
    return replace(recording, columns=(time, *others))
