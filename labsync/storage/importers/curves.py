"""Curves side by side, each of an x column and a y column, as PalmSens keeps them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from labsync.base.units import TIME, VOLTAGE
from labsync.storage.importers import names
from labsync.storage.importers.recording import Recording, Start


def curve_titles(curves: Sequence[str], units: Sequence[str]) -> list[str]:
    """Two for each curve, of which the second has its name."""
    uses, titles = Counter(curves), []
    for number, (curve, unit) in enumerate(zip(curves, units[::2], strict=False), 1):
        x = "time" if names.unit_size(unit, TIME) else "potential" if unit == "V" else "x"
        y = f"{curve or 'curve'} {number}" if uses[curve] > 1 or not curve else curve
        titles += [f"{x} {number}" if len(curves) > 1 else x, y]
    return titles


def as_curves(recording: Recording, starts: Sequence[Start | None]) -> Recording:
    columns = tuple(
        replace(column, quantity="potential") if names.unit_size(column.unit, VOLTAGE) else column
        for column in recording.columns
    )
    recording = replace(recording, columns=columns, exact_times=True)
    parts = tuple(
        replace(recording, columns=columns[2 * k : 2 * k + 2], started=started)
        for k, started in enumerate(starts)
    )
    return replace(parts[0], columns=columns, parts=parts if len(parts) > 1 else ())
