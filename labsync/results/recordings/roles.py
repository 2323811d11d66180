"""Which columns of a recording are its time, its currents and its noise."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from labsync.analysis.feedthrough import fit_feedthrough
from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.base.units import VOLTAGE
from labsync.results.recordings.column_choice import ColumnChoice, listing, split_names
from labsync.results.recordings.column_kinds import guess_time, signal_columns, stem
from labsync.storage.importers import names
from labsync.storage.importers.quantities import quantity_of
from labsync.storage.importers.recording import Column, Quantity, Recording

_FITTED_SAMPLES = 2**14
#: As the name of the time or noise column, this says that there is none.
NO_COLUMN = "none"
#: As a group, every current.
ALL = "all"
#: What serves as the electrodes' signals, each only if the file has none of those before it.
_SIGNALS: tuple[Quantity, ...] = ("current", "current density", "derived", "unknown")
_STAND_INS: tuple[Quantity, ...] = ("potential", "auxiliary")

Names = Sequence[str | int]


@dataclass(frozen=True)
class Assignment:
    """What the user says of a recording. Columns go by name, by number from 1, or by range.

    Whatever is None is taken from the file. Currents pair up in the order given. There is one
    noise column for each current, or one for each pair or group.
    """

    currents: Names | None = None
    noise: Names | None = None
    time: str | None = None
    rate_hz: float | None = None
    #: Instead of pairs: "all", "2-5", a list of columns, or a list of such lists.
    group: str | Names | Sequence[Names] | None = None
    #: A number that is also another column's name is that name, as in every manifest.
    names_win: bool = False

    @property
    def groups(self) -> list[list[str]]:
        if self.group is None or isinstance(self.group, str):
            return [] if self.group is None else [_texts(self.group)]
        if all(isinstance(one, str | int) for one in self.group):
            return [[str(one) for one in self.group]]
        return [_texts([one] if isinstance(one, int) else one) for one in self.group]


@dataclass(frozen=True)
class Roles:
    time: Column | None
    currents: tuple[Column, ...]
    #: One for each current, or none at all.
    noise: tuple[Column, ...]
    #: How many of the currents, in turn, form each trial.
    sizes: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def groups(self) -> list[slice]:
        return [slice(*edges) for edges in pairwise([0, *accumulate(self.sizes)])]


def assign_roles(recording: Recording, given: Assignment) -> Roles:
    choice = ColumnChoice(recording, names_win=given.names_win)
    time = time_column(recording, given.time)
    noise: tuple[Column, ...] = ()
    if given.noise is not None and list(map(names.fold, _texts(given.noise))) != [NO_COLUMN]:
        noise = choice.signals(_texts(given.noise))
    guess = guess_roles(recording, time, noise)
    groups = _groups(recording, given, guess, choice)
    currents = tuple(column for group in groups for column in group)
    partners = dict(zip(guess.currents, guess.noise, strict=False))
    if given.noise is None and all(current in partners for current in currents):
        noise = tuple(partners[current] for current in currents)
    elif len(noise) == len(groups):
        noise = tuple(one for one, group in zip(noise, groups, strict=True) for _ in group)
    warnings = (*choice.warnings, *_unlike(recording, groups))
    roles = Roles(time, currents, noise, tuple(map(len, groups)), tuple(dict.fromkeys(warnings)))
    _check(recording, roles)
    return roles


def time_column(recording: Recording, name: str | None = None) -> Column | None:
    """The time of a recording, or of its first part."""
    first = recording.parts[0] if recording.parts else recording
    if name is None:
        return guess_time(first)
    if names.fold(name) == NO_COLUMN:
        return None
    return ColumnChoice(first).one(name)


def guess_roles(recording: Recording, time: Column | None, noise: Sequence[Column] = ()) -> Roles:
    """The currents and the noise as far as the file tells; there may be none or many."""
    kinds: dict[Quantity, list[Column]] = defaultdict(list)
    for column in signal_columns(recording, time):
        kinds["noise" if column in noise else quantity_of(column)].append(column)
    currents = next((kinds[kind] for kind in _SIGNALS if kinds[kind]), [])
    for kind in () if currents else _STAND_INS:
        # V1 and V2 are two electrodes; Ewe and Ece are one.
        currents = currents or (kinds[kind] if len(set(map(stem, kinds[kind]))) == 1 else [])
    # The same name in another unit is the same current.
    firsts: dict[tuple[str, str], Column] = {}
    for column in currents:
        firsts.setdefault((column.origin, names.fold(column.name).strip("<>")), column)
    currents = [
        c for c in currents if c.unit == firsts[c.origin, names.fold(c.name).strip("<>")].unit
    ]
    in_volts = [c for c in kinds["unknown"] if names.unit_size(c.unit, VOLTAGE)]
    drives = kinds["noise"] or [c for c in kinds["potential"] + in_volts if c not in currents]
    roles = Roles(
        time, _in_order(currents), _in_order(drives * len(currents) if len(drives) == 1 else drives)
    )
    if len(roles.noise) == len(currents) and (
        kinds["noise"] or all(map(_drives, roles.noise, roles.currents))
    ):
        return roles
    return replace(roles, noise=())


def _texts(given: str | Names) -> list[str]:
    return split_names(given) or [] if isinstance(given, str) else [str(one) for one in given]


def _groups(
    recording: Recording, given: Assignment, guess: Roles, choice: ColumnChoice
) -> list[tuple[Column, ...]]:
    if given.groups and given.currents is not None:
        raise InputError("Give --currents for pairs, or --group for an array, but not both.")
    groups = [
        guess.currents if list(map(names.fold, group)) == [ALL] else choice.signals(group)
        for group in given.groups
    ]
    if groups and all(groups):
        return groups
    if given.currents is None and (groups or len(guess.currents) not in (1, 2)):
        whole = ", or take them as one array with --group all" if guess.currents else ""
        raise InputError(
            f"{recording.path}: cannot tell which two columns are the currents. Name them, "
            f"as in --currents A,B{whole}. {listing(recording)}"
        )
    currents = guess.currents if given.currents is None else choice.signals(_texts(given.currents))
    if len(currents) != 1 and (len(currents) % 2 or not currents):
        raise InputError(
            f"{recording.path}: currents are analysed in pairs, but {len(currents)} were named. "
            "Name two for each pair, or make them one array with --group."
        )
    return [currents[k : k + 2] for k in range(0, len(currents), 2)]


def _unlike(recording: Recording, groups: Sequence[Sequence[Column]]) -> Iterator[str]:
    for group in groups:
        known = {quantity_of(c): c for c in group if quantity_of(c) not in ("unknown", "auxiliary")}
        if len(known) > 1:
            yield (
                f"{recording.path.name}: {listed(c.title for c in known.values())} are different "
                "quantities. If they are of one electrode, their R² means nothing."
            )


def _check(recording: Recording, roles: Roles) -> None:
    if roles.noise and len(roles.noise) != len(roles.currents):
        raise InputError(
            f"{recording.path}: {len(roles.noise)} noise columns do not go with "
            f"{counted(len(roles.currents), 'current')}. Name one for each current, or one for "
            "each pair or group."
        )
    others = [*dict.fromkeys(roles.noise), *filter(None, [roles.time])]
    # An electrode may serve in two pairs, but not twice in one.
    for used in ([*roles.currents[group], *others] for group in roles.groups):
        for column in used if len(set(used)) < len(used) else ():
            if used.count(column) > 1:
                raise InputError(
                    f"{recording.path}: column '{column.label}' is used twice, as a current, the "
                    f"noise or the time. Choose different columns. {listing(recording)}"
                )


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


def _in_order(columns: list[Column]) -> tuple[Column, ...]:
    """By name, with I2 before I10, so that each current meets its noise wherever they stand."""

    def padded(column: Column) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(9), names.fold(column.name))

    are_numbered = len({(stem(column), column.origin) for column in columns}) == 1
    return tuple(sorted(columns, key=padded) if are_numbered else columns)
