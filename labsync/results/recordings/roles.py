"""Which columns of a recording are its time, its currents and its noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.results.recordings.column_choice import ColumnChoice, listing, split_names
from labsync.results.recordings.column_kinds import guess_time
from labsync.results.recordings.likely_signals import extent, likely_signals
from labsync.storage.importers import names
from labsync.storage.importers.quantities import quantity_of
from labsync.storage.importers.recording import Column, Recording

#: As the name of the time or noise column, this says that there is none.
NO_COLUMN = "none"
#: As a group, every current.
ALL = "all"
#: So many times larger, a column is hardly the same quantity as its partner.
_UNLIKE_SIZE = 100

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
    return Roles(time, *likely_signals(recording, time, noise))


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
        elif len(group) == 2 and not known and not all(c.unit for c in group):
            small, large = sorted(extent(column)[0] for column in group)
            if 0 < _UNLIKE_SIZE * small < large:
                yield (
                    f"{recording.path.name}: {listed(c.title for c in group)} differ "
                    f"{large / small:,.0f}-fold in size. If they are the current and the potential "
                    "of one electrode, their R² means nothing."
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
