"""Which columns of a recording are its time, its currents and its noise."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labsync.analysis.feedthrough import fit_feedthrough
from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.base.units import CURRENT, TIME, VOLTAGE
from labsync.storage.importers import names
from labsync.storage.importers.cells import split_cells
from labsync.storage.importers.recording import Column, Recording

_GLANCE_SAMPLES = 2000
_FITTED_SAMPLES = 2**14
_MOST_SHOWN = 30
#: As the name of the time or noise column, this says that there is none.
NO_COLUMN = "none"


@dataclass(frozen=True)
class Assignment:
    """What the user says of a recording. Columns go by name, or by number from 1.

    Whatever is None is taken from the file. Currents pair up in the order given. There is one
    noise column for each current, or one for each pair.
    """

    currents: Sequence[str] | None = None
    noise: Sequence[str] | None = None
    time: str | None = None
    rate_hz: float | None = None


@dataclass(frozen=True)
class Roles:
    time: Column | None
    currents: tuple[Column, ...]
    #: One for each current, or none at all.
    noise: tuple[Column, ...]


def split_names(text: str | None) -> list[str] | None:
    """The names in `A,B`. One with a comma in it goes in double quotes."""
    return None if text is None else split_cells(" ".join(text[:10_000].split()), ",")


def assign_roles(recording: Recording, given: Assignment) -> Roles:
    time = time_column(recording, given.time)
    guess = guess_roles(recording, time)
    currents = guess.currents
    if given.currents is not None:
        currents = _find_all(recording, given.currents)
    if given.noise is None:
        partners = dict(zip(guess.currents, guess.noise, strict=False))
        known = all(current in partners for current in currents)
        noise = tuple(partners[current] for current in currents) if known else ()
    elif [names.fold(name) for name in given.noise] == [NO_COLUMN]:
        noise = ()
    else:
        noise = _find_all(recording, given.noise)
    if given.currents is None and len(currents) != 2:
        rest = [column for column in signal_columns(recording, time) if column not in noise]
        if len(rest) != 2 or not given.noise:
            raise InputError(
                f"{recording.path}: cannot tell which two columns are the currents. Name them, "
                f"as in --currents A,B. {_listing(recording)}"
            )
        currents = tuple(rest)
    if 2 * len(noise) == len(currents):
        noise = tuple(column for column in noise for _ in range(2))
    roles = Roles(time, currents, noise)
    _check(recording, roles)
    return roles


def guess_roles(recording: Recording, time: Column | None) -> Roles:
    """The currents and the noise as far as the file tells; there may be none or many."""
    signals = signal_columns(recording, time)
    noise = [column for column in signals if names.names_noise(column.name)]
    others = [column for column in signals if column not in noise]
    currents = [column for column in others if _is_current(column)]
    if len(others) == 2 and not (currents and any(map(_is_other_quantity, others))):
        currents = others
    named = bool(noise)
    noise = noise or [c for c in others if c not in currents and _is_potential(c)]
    if len(noise) == 1 and len(currents) == 2:
        noise *= 2
    roles = Roles(time, _in_order(currents), _in_order(noise))
    if len(noise) == len(currents) and (named or all(map(_drives, roles.noise, roles.currents))):
        return roles
    return replace(roles, noise=())


def signal_columns(recording: Recording, time: Column | None) -> list[Column]:
    """The columns of numbers that are neither a time nor a count of the rows."""
    return [
        column
        for column in recording.columns
        if column.labels is None
        and column is not time
        and not _is_time(column)
        and not (column is recording.columns[0] and not column.named and _counts_rows(column))
        and not (names.names_counter(column.name) and _counts_rows(column))
    ]


def time_column(recording: Recording, name: str | None = None) -> Column | None:
    if name is not None:
        return None if names.fold(name) == NO_COLUMN else _find_column(recording, name)
    numeric = [column for column in recording.columns if column.labels is None and column.samples]
    if marked := [column for column in numeric if _is_time(column)]:
        # An elapsed time is finer than a clock time beside it.
        return min(marked, key=lambda column: (not column.unit, column.is_time))
    unknown = (column for column in numeric[:3] if not column.unit and not _is_current(column))
    return next((column for column in unknown if _rises(column) and not _counts_rows(column)), None)


def _find_all(recording: Recording, wanted: Sequence[str]) -> tuple[Column, ...]:
    """A matrix of two columns may be named as a whole."""
    if len(wanted) == 1:
        form = re.escape(names.fold(wanted[0])) + r"( \d+)?"
        parts = [c for c in recording.columns if re.fullmatch(form, names.fold(c.name))]
        if len(parts) == 2:
            wanted = [column.name for column in parts]
    return tuple(_find_column(recording, name) for name in wanted)


def _find_column(recording: Recording, name: str) -> Column:
    """A name wins over a number, so that electrodes may be called 1, 2 and 3."""
    wanted, columns = names.fold(name), recording.columns
    for spell in (_title, _name, _compact, _electrode):
        if found := [column for column in columns if spell(column) in (wanted, _squeeze(wanted))]:
            break
    if not found and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(columns):
        found = [columns[int(wanted) - 1]]
    if len(found) != 1:
        cause = "several columns are called" if found else "no column is called"
        raise InputError(
            f"{recording.path}: {cause} '{name[:60]}'. Give a name or a number. "
            f"{_listing(recording)}"
        )
    if found[0].labels is not None or found[0].samples == 0:
        raise InputError(
            f"{recording.path}: column '{found[0].name}' is empty or holds text. Choose a column "
            "of numbers."
        )
    return found[0]


def _title(column: Column) -> str:
    return _squeeze(column.title)


def _name(column: Column) -> str:
    return _squeeze(column.name)


def _compact(column: Column) -> str:
    return _squeeze(column.name.rpartition("/")[2])


def _electrode(column: Column) -> str:
    return _name(column).removesuffix("current") or _name(column)


def _squeeze(text: str) -> str:
    """`I1 (mA)`, `i1_ma` and `I1/mA` all name one column."""
    return re.sub(r"[\s_/()\[\],]", "", names.fold(text))


def _listing(recording: Recording) -> str:
    numbered = [f"{n} = {column.title}" for n, column in enumerate(recording.columns, 1)]
    more = ", …" if len(numbered) > _MOST_SHOWN else ""
    return f"The columns are: {', '.join(numbered[:_MOST_SHOWN])}{more}."


def _check(recording: Recording, roles: Roles) -> None:
    count = len(roles.currents)
    if count < 2 or count % 2:
        raise InputError(
            f"{recording.path}: currents are analysed in pairs, but {count} were named. Name two, "
            "or two for each pair."
        )
    if roles.noise and len(roles.noise) != count:
        raise InputError(
            f"{recording.path}: {len(roles.noise)} noise columns do not go with {count} currents. "
            "Name one for each current, or one for each pair."
        )
    used = [*roles.currents, *dict.fromkeys(roles.noise), *filter(None, [roles.time])]
    for column in used:
        if used.count(column) > 1:
            raise InputError(
                f"{recording.path}: column '{column.name}' is used twice, as a current, the noise "
                f"or the time. Choose different columns. {_listing(recording)}"
            )


def _is_time(column: Column) -> bool:
    named, timed = names.names_time(column.name), bool(names.unit_size(column.unit, TIME))
    # A bare "T" may as well be a temperature, and "I_min" is not in minutes.
    if column.is_time or (named and (timed or len(column.name) > 1)):
        return True
    return (timed or (named and not column.unit)) and _rises(column)


def _is_current(column: Column) -> bool:
    return names.names_current(column.name) or bool(names.unit_size(column.unit, CURRENT))


def _is_potential(column: Column) -> bool:
    return names.names_potential(column.name) or bool(names.unit_size(column.unit, VOLTAGE))


def _drives(potential: Column, current: Column) -> bool:
    """Whether a potential holds the noise that passes into a current.

    Its name cannot tell: `V1` may as well be a set point, or the electrode's own potential.
    """
    samples = min(potential.samples, current.samples)
    start = max(0, (samples - _FITTED_SAMPLES) // 2)
    stop = min(samples, start + _FITTED_SAMPLES)
    drive, output = potential.read(start, stop), current.read(start, stop)
    if samples < 3 or not (np.abs([drive, output]) < 1e30).all():
        return False
    steps = np.diff(drive)
    # Successive steps of noise are unrelated or opposed; those of an oscillation are alike.
    is_jagged = steps[1:] @ steps[:-1] < 0.3 * (steps @ steps)
    return bool(is_jagged) and fit_feedthrough(output, drive) is not None


def _is_other_quantity(column: Column) -> bool:
    is_volts = bool(names.unit_size(column.unit, VOLTAGE)) or names.fold(column.name)[:1] == "v"
    return not _is_current(column) and (bool(column.unit) or is_volts)


def _glance(column: Column) -> Floats:
    values = column.read(0, min(column.samples, _GLANCE_SAMPLES))
    return np.diff(values[np.abs(values) < 1e30])


def _rises(column: Column) -> bool:
    """Whether a column keeps climbing, as no oscillation does, allowing for a little damage."""
    steps = _glance(column)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(up >= 2 and down <= up // 20)


def _counts_rows(column: Column) -> bool:
    steps = _glance(column)
    return len(steps) > 1 and bool(np.mean(steps == 1) > 0.99)


def _in_order(columns: list[Column]) -> tuple[Column, ...]:
    """By name, with I2 before I10, so that each current meets its noise wherever they stand."""

    def padded(column: Column) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(9), names.fold(column.name))

    stems = {re.sub(r"\d+|(?<![a-z])[ab]$", "", names.fold(column.name)) for column in columns}
    return tuple(sorted(columns, key=padded) if len(stems) == 1 else columns)
