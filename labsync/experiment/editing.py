"""Changing a protocol or a profile key by key, with its comments and layout kept."""

from pathlib import Path
from typing import Any, Literal

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.schema import KeyPath
from labsync.base.settings import check_toml_limits
from labsync.base.units import is_number, parse_number, parse_whole, split_values
from labsync.protocol.coupling_keys import ListedGroup

#: How typed text is written: in quotes or as a number, alone or in a list; "yes" as true. A scan
#: is a list that mostly has one value, so that "1,1 V" is one.
Kind = Literal["text", "number", "texts", "numbers", "wholes", "scan", "flag"]
#: Sections that say something by being there, even without a key.
_MAY_BE_EMPTY = (("feedback",), ("test",))
#: Two electrodes, and their cross resistance as typed.
TypedPair = tuple[tuple[int, ...], str]


class Draft:
    """Any TOML, valid as settings or not. Keys are found in any letter case."""

    def __init__(self, text: str) -> None:
        check_toml_limits(text, "This text")
        try:
            self._document = tomlkit.parse(text if text.endswith("\n") else f"{text}\n")
        except (TOMLKitError, RecursionError) as error:
            raise InputError(f"This is not valid TOML: {error}.") from None
        self._shelved: dict[str, Any] = {}
        #: The key that was last emptied, with the text before and after that.
        self._emptied: tuple[KeyPath, str, str] | None = None

    @property
    def text(self) -> str:
        return self._document.as_string()

    def get(self, path: KeyPath) -> Any:
        """The plain value, or None."""
        found = self._find(path)
        return found.unwrap() if hasattr(found, "unwrap") else found

    def set(self, path: KeyPath, value: object) -> None:
        """None removes the key, and its section too once that is empty."""
        parent = self._find(path[:-1])
        if value is None:
            if self._find(path) is not None:
                del parent[_spelling(parent, path[-1])]
                kept = path[:-1] in _MAY_BE_EMPTY or (path[1:] and isinstance(path[-2], int))
                if not parent and len(path) > 1 and not kept:
                    self.set(path[:-1], None)
        elif isinstance(parent, dict):
            parent[_spelling(parent, path[-1])] = value
        else:
            self.set(path[:-1], {path[-1]: value})

    def typed(self, path: KeyPath) -> str:
        """The value as a person would type it into a field."""
        value = self.get(path)
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if value is None else str(value)

    def type_in(self, path: KeyPath, typed: str, kind: Kind) -> None:
        """What is no number goes in as text, for validation to explain.

        What can be read in two ways raises a ValueError, and changes nothing.
        """
        value: Any = typed.strip() or None
        if value and kind == "number":
            value = _number(value)
        elif value and kind == "flag":
            value = value == "yes"
        elif value and kind != "text":
            either: Literal["decimal", "either"] = "decimal" if kind == "scan" else "either"
            parts = split_values(value, comma="parts" if kind == "wholes" else either)
            value = parts if kind in ("texts", "scan") else [_number(part) for part in parts]
            value = value[0] if len(value) == 1 else value
        # Clearing a field and typing anew must not cost the key its place and its comment.
        if self._emptied and (self._emptied[0], self._emptied[2]) == (path, self.text):
            self._document = tomlkit.parse(self._emptied[1])
        before = self.text
        self.set(path, value)
        self._emptied = (path, before, self.text) if value is None else None

    def count(self, key: str) -> int:
        """Of the entries under a [[heading]]."""
        listed = self._find((key,))
        return len(listed) if isinstance(listed, list) else 0

    def append(self, key: str, entry: dict[str, Any]) -> None:
        if self.count(key):
            self._find((key,)).append(entry)
        else:
            self.set((key,), [entry])

    def switch(self, key: str, new: object) -> None:
        """None takes a section away. Otherwise it is there: as it last was, or else as `new`."""
        if new is None and (old := self._find((key,))) is not None:
            self._shelved[key] = old
            self.set((key,), None)
        elif new is not None and self._find((key,)) is None:
            section = self._shelved.pop(key, new)
            self.set((key,), None if section == [] else section)

    def pairs(self) -> list[TypedPair]:
        """The listed pairs, up to the first that does not name two electrodes."""
        pairs: list[TypedPair] = []
        for index in range(self.count("pairs")):
            match electrodes_in(self.get(("pairs", index, "electrodes"))):
                case [first, second]:
                    pairs.append(
                        ((first, second), self.typed(("pairs", index, "cross_resistance")))
                    )
                case _:
                    break
        return pairs

    def list_pairs(self, listed: bool) -> None:
        """Change between listed pairs or groups, and [pairing]. Changing back restores them."""
        if listed:
            self.switch("pairing", None)
        for key in ("pairs", "groups"):
            self.switch(key, [] if listed else None)
        if not listed:
            self.switch("pairing", {"count": 12})

    def save(self, path: Path) -> None:
        with whole_file(path, replace=True) as scratch:
            scratch.write_text(self.text, encoding="utf-8")

    def _find(self, path: KeyPath) -> Any:
        found: Any = self._document
        for key in path:
            if isinstance(found, dict):
                found = found.get(_spelling(found, key))
            elif isinstance(found, list) and isinstance(key, int) and key < len(found):
                found = found[key]
            else:
                return None
        return found


def electrodes_in(value: object) -> tuple[int, ...]:
    """Those that a pair's or a group's key names. Empty if it has a mistake."""
    try:
        keys = {"electrodes": value, "cross_resistance": "open"}
        return ListedGroup.model_validate(keys).electrodes
    except ValidationError:
        return ()


def _spelling(table: Any, key: str | int) -> str | int:
    if not isinstance(table, dict):
        return key
    return next((typed for typed in table if typed.lower() == key), key)


def _number(text: str) -> int | float | str:
    try:
        return parse_whole(text)
    except ValueError:
        return parse_number(text) if is_number(text) else text
