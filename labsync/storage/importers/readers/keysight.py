"""Keysight and Agilent InfiniiVision oscilloscopes' CSV."""

from dataclasses import replace

from labsync.storage.importers.cells import split_cells
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.recording import Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True


def recognises(source: Source) -> bool:
    found = (line_matching(source, rf"{word}\"?[,;\t]", within=2) for word in ("x-axis", "second"))
    return tuple(found) == (0, 1)


def read(source: Source) -> Recording:
    lines = source.opening
    separator = separator_of(lines[0])
    titles, units = (split_cells(line, separator) for line in lines[:2])
    # At the edges of the screen it writes times without samples.
    filled = (n for n, line in enumerate(lines) if n > 1 and any(split_cells(line, separator)[1:]))
    skip = next(filled, 2)
    layout = known_layout(source.path, lines[skip:], separator, titles, units, skip)
    recording = read_rows(source, layout, "Keysight CSV", ragged=True)
    time, *channels = recording.columns
    samples = min(time.samples, max((channel.samples for channel in channels), default=0))
    return replace(recording, columns=(replace(time, samples=samples, is_time=True), *channels))
