"""Changing a protocol or a profile key by key, with its comments and layout kept."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.schema import KeyPath
from labsync.base.settings import check_toml_limits
from labsync.base.units import is_number, parse_number, parse_whole, split_values

#: How typed text is written: in quotes or as a number, alone or in a list; "yes" as true.
Kind = Literal["text", "number", "texts", "numbers", "wholes", "flag"]
#: Two electrodes, and their cross resistance as typed.
TypedPair = tuple[tuple[int, int], str]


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
                if not parent and len(path) > 1:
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
            parts = split_values(value, whole=kind == "wholes")
            value = parts if kind == "texts" else [_number(part) for part in parts]
            value = value[0] if len(value) == 1 else value
        # Clearing a field and typing anew must not cost the key its place and its comment.
        if self._emptied and (self._emptied[0], self._emptied[2]) == (path, self.text):
            self._document = tomlkit.parse(self._emptied[1])
        before = self.text
        self.set(path, value)
        self._emptied = (path, before, self.text) if value is None else None

    def pairs(self) -> list[TypedPair]:
        """The listed pairs, up to the first that does not name two electrodes."""
        pairs, listed = [], self.get(("pairs",))
        for index in range(len(listed) if isinstance(listed, list) else 0):
            match self.get(("pairs", index, "electrodes")):
                case [int(first), int(second)]:
                    pairs.append(
                        ((first, second), self.typed(("pairs", index, "cross_resistance")))
                    )
                case _:
                    break
        return pairs

    def add_pair(self, pair: TypedPair) -> None:
        entry = {"electrodes": list(pair[0]), "cross_resistance": pair[1]}
        listed = self._find(("pairs",))
        if isinstance(listed, list) and listed:
            listed.append(entry)
        else:
            self.set(("pairs",), [entry])

    def set_pairs(self, pairs: Sequence[TypedPair]) -> None:
        self.list_pairs(True)
        self.set(("pairs",), None)
        for pair in pairs:
            self.add_pair(pair)

    def list_pairs(self, listed: bool) -> None:
        """Change between [[pairs]] and [pairing]. Changing back restores what was there."""
        wanted, unwanted = ("pairs", "pairing") if listed else ("pairing", "pairs")
        if (old := self._find((unwanted,))) is not None:
            self._shelved[unwanted] = old
            self.set((unwanted,), None)
        if self._find((wanted,)) is None:
            self.set((wanted,), self._shelved.pop(wanted, None if listed else {"count": 12}))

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


def _spelling(table: Any, key: str | int) -> str | int:
    if not isinstance(table, dict):
        return key
    return next((typed for typed in table if typed.lower() == key), key)


def _number(text: str) -> int | float | str:
    try:
        return parse_whole(text)
    except ValueError:
        return parse_number(text) if is_number(text) else text
