"""Ivium's .idf: settings with binary stretches among them, then a counted table without names."""

import re
from dataclasses import replace
from itertools import islice

from labsync.base.errors import InputError
from labsync.storage.importers.cells import WHITESPACE, date_of, parse_clock
from labsync.storage.importers.layout import known_layout
from labsync.storage.importers.recording import Recording, Start
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import lines_in, read_rows

IS_TEXT = False
_TABLE = re.compile(r"\x00*primary_data\s*")
_AGAINST_TIME = re.compile(r"transients?|tr|mixed ?mode|chrono ?(?:ampero|potentio)metry", re.I)
_KEPT = ("Method", "Technique", "starttime")


def recognises(source: Source) -> bool:
    is_set = re.search(rb"[\r\n]Method=", source.head) is not None
    return (is_set and b"primary_data" in source.head) or (
        source.path.suffix.lower() == ".idf" and source.head.startswith(b"\0\0")
    )


def read(source: Source) -> Recording:
    settings: dict[str, str] = {}
    lines = (pair for block in source.raw_blocks() for pair in enumerate(block.texts, block.first))
    for _, line in lines:
        if _TABLE.fullmatch(line):
            break
        key, _, value = line.partition("=")
        if key in _KEPT:
            settings.setdefault(key, value.strip())
    below = [(number, line.strip()) for number, line in islice(lines, 50)]
    if len(below) < 3 or not re.fullmatch(r"[0-9]{1,10}", below[1][1]):
        raise InputError(f"{source.path}: has no table of primary data. Copy or save it again.")
    first, count = below[2][0], int(below[1][1])
    method = " ".join(settings.get(key, "") for key in _KEPT[:2]).strip()
    is_known = _AGAINST_TIME.fullmatch(settings.get("Method", ""))
    # What is measured comes before what is held.
    signals = ("current (A)", "potential (V)")[:: -1 if "potentiom" in method.lower() else 1]
    titles = ("time (s)", *signals) if is_known else ()
    layout = known_layout(source.path, [line for _, line in below[2:]][:count], WHITESPACE, titles)
    rows = lines_in(source.raw_blocks(), [range(first, first + count)])
    recording = read_rows(source, layout, "Ivium", rows)
    if not is_known:
        source.notes.append(
            f"The order of the columns is not known for the method '{method[:60]}'. Name them by "
            "number, or export the data as text."
        )
        columns = (replace(column, quantity="auxiliary") for column in recording.columns)
        recording = replace(recording, columns=tuple(columns))
    stamp = settings.get("starttime", "")
    started = None if (second := parse_clock(stamp)) is None else Start(date_of(stamp), second, 1.0)
    return replace(recording, exact_times=True, started=started)
