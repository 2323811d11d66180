"""PalmSens's .pssession, which is JSON: measurements, each with its curves."""

import json
import re
from datetime import date
from typing import Any

import numpy as np

from labsync.base.errors import InputError
from labsync.base.text import read_text
from labsync.storage.importers import limits
from labsync.storage.importers.arrays import ArrayCollector
from labsync.storage.importers.curves import as_curves, curve_titles
from labsync.storage.importers.recording import Recording, Start, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False
_TICKS_A_SECOND = 10**7
#: A unit's symbol leaves out its prefix, which only the name of its type shows.
_PREFIXES = {"Milli": "m", "Micro": "µ", "Nano": "n", "Pico": "p"}


def recognises(source: Source) -> bool:
    start = source.head[:400].replace(b"\0", b"")
    return re.match(rb'\W*type"\s*:\s*"PalmSens\.DataFiles', start, re.I) is not None


def read(source: Source) -> Recording:
    collector = ArrayCollector(source.path, "PalmSens session")
    text = read_text(source.path, max_bytes=limits.MAX_SESSION_BYTES).replace("\ufeff", "")
    with damage_reported(source.path, collector.format):
        session = json.loads(text, object_hook=_compact)
        curves = [(one, curve) for one in session["measurements"] for curve in one["curves"]]
        if not curves:
            raise InputError(f"{source.path}: holds no curve. Check that it is the right file.")
        arrays = [curve[f"{axis}axisdataarray"] for _, curve in curves for axis in "xy"]
        units = [_unit(array["unit"]) for array in arrays]
        titles = curve_titles([f"{one['title']}: {curve['title']}" for one, curve in curves], units)
        for title, unit, array in zip(titles, units, arrays, strict=True):
            collector.add_vector(title, unit, np.array(array["datavalues"], float))
        starts = [_started(int(one["timestamp"])) for one, _ in curves]
    return as_curves(collector.recording(), starts)


def _compact(entry: dict[str, Any]) -> Any:
    """Keys differ in case between versions. Of a reading, only its value is kept."""
    entry = {key.lower(): value for key, value in entry.items()}
    return entry.get("v", entry)


def _unit(unit: dict[str, str]) -> str:
    kind = unit["type"].rpartition(".")[2]
    return next((sign for word, sign in _PREFIXES.items() if kind.startswith(word)), "") + unit["s"]


def _started(ticks: int) -> Start:
    days, seconds = divmod(ticks // _TICKS_A_SECOND, 86400)
    return Start(date.fromordinal(days + 1).isoformat(), seconds, 1.0)
