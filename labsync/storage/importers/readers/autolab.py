"""What Metrohm Autolab's NOVA exports, as text or as a workbook."""

from dataclasses import replace

from labsync.storage.importers.layout import find_layout
from labsync.storage.importers.recording import Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True


def recognises(source: Source) -> bool:
    return line_matching(source, r".*\bWE\(\d+\)\.\w", within=5) is not None


def read(source: Source) -> Recording:
    recording = read_rows(source, find_layout(source.path, source.opening), "Autolab NOVA")
    # This is the set point, which the name would pass off as noise.
    columns = (
        replace(column, quantity="potential") if column.name == "Potential applied" else column
        for column in recording.columns
    )
    return replace(recording, columns=tuple(columns), exact_times=True)
