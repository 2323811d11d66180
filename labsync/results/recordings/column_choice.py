"""The columns that a person means by names, numbers and ranges."""

import re
from collections.abc import Callable, Sequence

from labsync.base.errors import InputError
from labsync.results.recordings.column_kinds import guess_time, signal_columns
from labsync.storage.importers import names
from labsync.storage.importers.cells import split_cells
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.text_table import EMPTY_FIRST_COLUMN

_MOST_SHOWN = 30
_NUMBER = re.compile(r"[0-9]{1,6}")
#: Always a place, whatever the columns are called.
_PLACE = re.compile(r"(?:#|col(?:umn)? ?)([0-9]{1,6})")
_RANGE = re.compile(r"(\D*)([0-9]{1,6}) ?(?:-|–|\.\.|:) ?(?:\1)?([0-9]{1,6})")
_LONGEST_RANGE = 2048


def split_names(text: str | None) -> list[str] | None:
    """The names in `A,B`. One with a comma in it goes in double quotes."""
    return None if text is None else split_cells(" ".join(text[:10_000].split()), ",")


def expand_range(text: str) -> list[str]:
    """`2-5` and `I1-I4` one by one. Anything else stays as it is."""
    match = _RANGE.fullmatch(names.fold(text))
    if match is None or abs(int(match[3]) - int(match[2])) > _LONGEST_RANGE:
        return [text]
    first, last = int(match[2]), int(match[3])
    step, width = 1 if first <= last else -1, len(match[2]) if match[2][0] == "0" else 0
    return [f"{match[1]}{number:0{width}}" for number in range(first, last + step, step)]


def place_key(number: int) -> str:
    """What names the column at this place, from 1, and no other."""
    return f"#{number}"


def listing(recording: Recording) -> str:
    numbered = [f"{n} = {column.title}" for n, column in enumerate(recording.columns, 1)]
    more = ", …" if len(numbered) > _MOST_SHOWN else ""
    return f"The columns are: {', '.join(numbered[:_MOST_SHOWN])}{more}."


class ColumnChoice:
    """Finds columns, and gathers the warnings that the way of naming them calls for."""

    def __init__(self, recording: Recording, *, names_win: bool = False) -> None:
        """With `names_win`, a number that is also a name gets a warning, not a refusal."""
        self._recording, self._names_win = recording, names_win
        self.warnings: list[str] = []

    def signals(self, wanted: Sequence[str]) -> tuple[Column, ...]:
        recording = self._recording
        if len(wanted) == 1 and (whole := self._as_a_whole(wanted[0])):
            return whole
        if len(wanted) == 1 and not self._named(wanted[0]):
            wanted = split_names(wanted[0]) or wanted  # A manifest's "A, B".
        wanted = [
            one for name in wanted for one in ([name] if self._named(name) else expand_range(name))
        ]
        by_name = [self._named(name) for name in wanted]
        by_place = [self._placed(name) for name in wanted]
        clashes = [n for n, p in zip(by_name, by_place, strict=True) if n and p and n != p]
        if clashes:
            # The list is read in one way throughout. Only a way that gives signals is meant.
            signals = signal_columns(recording, guess_time(recording))
            named, placed = (
                [own or other for own, other in zip(*ways, strict=True)]
                for ways in ((by_name, by_place), (by_place, by_name))
            )
            if all(len(found) == 1 and found[0] in signals for found in placed):
                if len(set(map(tuple, named))) < len(set(map(tuple, placed))):
                    return tuple(found[0] for found in placed)  # As names, one would come twice.
                self._say_ambiguous(wanted, named, placed)
        return tuple(map(self.one, wanted))

    def one(self, name: str) -> Column:
        recording = self._recording
        named = self._named(name)
        found = named or self._placed(name)
        if len(found) != 1:
            cause = "several columns are called" if found else "no column is called"
            raise InputError(
                f"{recording.path}: {cause} '{name[:60]}'. Give a name or a number. "
                f"{listing(recording)}"
            )
        is_shifted = recording.starts_with_empty_column and not named and name[0] != "#"
        if found[0].labels is not None or found[0].samples == 0:
            cure = EMPTY_FIRST_COLUMN if is_shifted else listing(recording)
            raise InputError(
                f"{recording.path}: column '{found[0].label}' is empty or holds text. Choose a "
                f"column of numbers. {cure}"
            )
        if is_shifted:
            self._warn(f"{EMPTY_FIRST_COLUMN} Check that the numbers given allow for that.")
        return found[0]

    def _as_a_whole(self, name: str) -> tuple[Column, ...]:
        """The columns of a matrix; or the column that each of the joined files has."""
        recording = self._recording
        if len({column.origin for column in recording.columns}) > 1 and name[:1] != "#":
            choices = [ColumnChoice(part, names_win=self._names_win) for part in recording.parts]
            if all(len(each._named(name) or each._placed(name)) == 1 for each in choices):
                found = tuple(each.signals([name])[0] for each in choices)
                self.warnings += [text for each in choices for text in each.warnings]
                return found
        form = re.escape(names.fold(name)) + r"( \d+)?"
        found = tuple(c for c in recording.columns if re.fullmatch(form, names.fold(c.name)))
        are_distinct = len({column.name for column in found}) == len(found) > 1
        return found if are_distinct and all(c.labels is None for c in found) else ()

    def _named(self, name: str) -> list[Column]:
        wanted = _squeeze(name)
        for spell in _SPELLINGS if not re.fullmatch(r"#[0-9]+", wanted) else ():
            if found := [column for column in self._recording.columns if spell(column) == wanted]:
                return found if found[0].named or not _PLACE.fullmatch(names.fold(name)) else []
        return []

    def _placed(self, name: str) -> list[Column]:
        text, columns = names.fold(name), self._recording.columns
        place = _PLACE.fullmatch(text)
        number = int(place[1] if place else text) if place or _NUMBER.fullmatch(text) else 0
        return list(columns[number - 1 : number]) if number else []

    def _say_ambiguous(
        self, wanted: Sequence[str], named: list[list[Column]], placed: list[list[Column]]
    ) -> None:
        numbers = [self._recording.columns.index(found[0]) + 1 for found in placed]
        if not all(
            _NUMBER.fullmatch(name)
            for name, n, p in zip(wanted, named, placed, strict=True)
            if n != p
        ):
            return  # "Column 2" is a name where a column has it.
        as_names = ",".join(
            ("ch" if self._named(name) else "col") * name.isdecimal() + name for name in wanted
        )
        text = (
            f"'{','.join(wanted)[:60]}' is ambiguous, since columns are also called by numbers. "
            f"Write {as_names[:80]} for the columns with those names, or "
            f"{','.join(f'col{number}' for number in numbers)[:80]} for those in those places."
        )
        if not self._names_win:
            raise InputError(f"{self._recording.path}: {text} {listing(self._recording)}")
        self._warn(f"{text} They were taken as names.")

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self._recording.path.name}: {text}")


def _squeeze(text: str) -> str:
    """`I1 (mA)`, `i1_ma` and `I1/mA` all name one column."""
    return re.sub(r"[\s_/()\[\],]", "", names.fold(text))


_SPELLINGS: tuple[Callable[[Column], str], ...] = (
    lambda column: _squeeze(column.title),
    lambda column: _squeeze(column.label),
    lambda column: _squeeze(column.name + column.unit),
    lambda column: _squeeze(column.name),
    lambda column: _squeeze(column.name.rpartition("/")[2]),
    lambda column: _squeeze(column.name).removesuffix("current").strip("<>") or "current",
    lambda column: "ch" + _squeeze(column.name) if column.name.isdecimal() else "\0",
)
