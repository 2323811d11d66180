"""The currents and the noise of a recording, where nobody has named them."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from labsync.analysis.feedthrough import fit_feedthrough
from labsync.base.arrays import Floats
from labsync.base.units import VOLTAGE
from labsync.results.recordings.column_kinds import signal_columns, stem
from labsync.storage.importers import names
from labsync.storage.importers.quantities import is_side_potential, quantity_of
from labsync.storage.importers.recording import Column, Quantity, Recording

#: What serves as the electrodes' signals, each only if the file has none of those before it.
_SIGNALS: tuple[Quantity, ...] = ("current", "current density", "derived", "unknown")
_FITTED_SAMPLES = 2**14
_GLANCES, _GLANCE_SAMPLES = 16, 128
#: A column that swings by less than this share of its size is held, or a setting.
_STEADY = 0.005

Columns = tuple[Column, ...]


def likely_signals(
    recording: Recording, time: Column | None, noise: Sequence[Column] = ()
) -> tuple[Columns, Columns]:
    """There may be no currents, or many. There is noise for each of them, or for none."""
    kinds: dict[Quantity, list[Column]] = defaultdict(list)
    for column in signal_columns(recording, time):
        kinds["noise" if column in noise else quantity_of(column)].append(column)
    currents = next((kinds[kind] for kind in _SIGNALS if kinds[kind]), [])
    stand_ins = _stand_ins(kinds["potential"] or ([] if currents else kinds["auxiliary"]))
    if not currents or _is_galvanostatic(currents, stand_ins):
        currents = stand_ins
    # The same name in another unit is the same current.
    units: dict[tuple[str, str], str] = {}
    found = _in_order(
        [
            one
            for one in currents
            if one.unit
            == units.setdefault((one.origin, names.fold(one.name).strip("<>")), one.unit)
        ]
    )
    in_volts = [c for c in kinds["unknown"] if names.unit_size(c.unit, VOLTAGE)]
    drives = kinds["noise"] or [c for c in kinds["potential"] + in_volts if c not in found]
    partners = _in_order(drives * len(found) if len(drives) == 1 else drives)
    fits = len(partners) == len(found) and (kinds["noise"] or all(map(_drives, partners, found)))
    return found, partners if fits else ()


def extent(column: Column) -> tuple[float, float]:
    """A column's usual size and its swing, from glances along its whole length."""
    starts = np.linspace(0, max(column.samples - _GLANCE_SAMPLES, 0), _GLANCES).astype(int)
    pieces = (column.read(at, min(at + _GLANCE_SAMPLES, column.samples)) for at in starts.tolist())
    values = np.concatenate(list(pieces))
    values = values[np.abs(values) < 1e30]
    low, high = np.quantile(values, [0.05, 0.95]).tolist() if len(values) else (0, 0)
    return max(-low, high), high - low


def _stand_ins(potentials: list[Column]) -> list[Column]:
    """V1 and V2 are two electrodes; Ewe, Ece and the set point are one."""
    own = [column for column in potentials if not is_side_potential(column)] or potentials
    return own if len(set(map(stem, own))) == 1 else []


def _is_galvanostatic(currents: Sequence[Column], potentials: Sequence[Column]) -> bool:
    """Whether the currents are held, so that the potentials are what oscillates."""

    def is_steady(column: Column) -> bool:
        size, swing = extent(column)
        return swing <= _STEADY * size

    return (
        len(potentials) >= len(currents)
        and all(map(is_steady, currents))
        and not any(is_steady(one) or _is_jagged(_middle(one, one.samples)) for one in potentials)
    )


def _middle(column: Column, samples: int) -> Floats:
    start = max(0, (samples - _FITTED_SAMPLES) // 2)
    return column.read(start, min(samples, start + _FITTED_SAMPLES))


def _is_jagged(values: Floats) -> bool:
    """Successive steps of noise are unrelated or opposed; those of an oscillation are alike."""
    steps = np.diff(values[np.abs(values) < 1e30])
    return bool(steps[1:] @ steps[:-1] < 0.3 * (steps @ steps))


def _drives(potential: Column, current: Column) -> bool:
    """Whether a potential holds the noise that passes into a current.

    Its name cannot tell: `V1` may as well be a set point, or the electrode's own potential.
    """
    samples = min(potential.samples, current.samples)
    drive, output = _middle(potential, samples), _middle(current, samples)
    if samples < 3 or not (np.abs([drive, output]) < 1e30).all():
        return False
    return _is_jagged(drive) and fit_feedthrough(output, drive) is not None


def _in_order(columns: list[Column]) -> Columns:
    """By name, with I2 before I10, so that each current meets its noise wherever they stand."""

    def padded(column: Column) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(9), names.fold(column.name))

    are_numbered = len({(stem(column), column.origin) for column in columns}) == 1
    return tuple(sorted(columns, key=padded) if are_numbered else columns)
