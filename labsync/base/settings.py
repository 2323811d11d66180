"""Reading a TOML settings file, and pointing at the line of whatever is wrong in it."""

import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from labsync.base.errors import InputError
from labsync.base.schema import FieldError, KeyPath, Section
from labsync.base.text import read_text

MAX_BYTES = 1_000_000
_MOST_PROBLEMS_SHOWN = 5
_MOST_KEY_PARTS = 8
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{_MOST_KEY_PARTS}}}")
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^"]|"(?!""))*+"{0,5}|"(?:\\[^\n]|[^"\n])*+"?|#[^\n]*'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?",
    re.S,
)

Model = TypeVar("Model", bound=Section)


@dataclass(frozen=True)
class Problem:
    path: KeyPath
    message: str


class SettingsError(InputError):
    """Carries each problem with its key, so that a form can show it beside the field."""

    def __init__(self, source: str, text: str, problems: Sequence[Problem]) -> None:
        super().__init__(
            "\n".join(
                f"{source}{_place(text, problem.path)}: {problem.message}"
                for problem in problems[:_MOST_PROBLEMS_SHOWN]
            )
        )
        self.problems = tuple(problems)


@dataclass(frozen=True)
class Document(Generic[Model]):
    """A validated file, with the text that a run records and the name that messages use."""

    value: Model
    text: str
    source: str
    #: What had to be guessed to read it, as sentences.
    remarks: tuple[str, ...] = ()

    def refuse(self, *problems: Problem) -> SettingsError:
        return SettingsError(self.source, self.text, problems)


def load_settings(path: Path, model: type[Model], newest_format: int = 1) -> Document[Model]:
    remarks: list[str] = []
    text = read_text(path, max_bytes=MAX_BYTES, remarks=remarks)
    return replace(parse_settings(text, str(path), model, newest_format), remarks=tuple(remarks))


def parse_settings(
    text: str, source: str, model: type[Model], newest_format: int = 1
) -> Document[Model]:
    # Text pasted from a web page or a word processor has spaces that TOML does not know.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    # Copied from the manual's source, it may still have the fences of a code block.
    text = re.sub(r"\A\s*```\w*|```\s*\Z", lambda fence: "\n" * fence[0].count("\n"), text)
    table = _parse_toml(text, source)
    if not table:
        raise InputError(f"{source}: has no settings. Start from a copy made by `labsync init`.")
    version = next((value for key, value in table.items() if key.lower() == "format"), 1)
    if isinstance(version, int) and version > newest_format:
        message = f"format {version} comes from a newer labsync. Update labsync to open it."
        raise SettingsError(source, text, [Problem(("format",), message)])
    try:
        return Document(model.model_validate(table), text, source)
    except ValidationError as error:
        problems = [_explain(detail) for detail in error.errors()]
        # A list whose items failed is also called too short, which would only mislead.
        inner = {problem.path[:n] for problem in problems for n in range(len(problem.path))}
        raise SettingsError(source, text, [p for p in problems if p.path not in inner]) from None


def check_toml_limits(text: str, source: str) -> None:
    """Refuse what would keep a TOML parser busy for long: its work grows as depth squared."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_BYTES / 1e6:g} MB.")
    bare = _TEXT_OR_COMMENT.sub(lambda found: "a" + "\n" * found[0].count("\n"), text)
    if found := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: a key has more than the limit of {_MOST_KEY_PARTS} dotted "
            "parts. No setting has so many; check that it is the right file."
        )


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    check_toml_limits(text, source)
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:80]
        cure = 'Each line is key = value, with text and quantities in quotes: trial = "20 min".'
        if re.search("[“”„‘’]", line):
            cure = 'Replace the curly quotes with straight ones (").'
        elif "overwrite" in str(error) or "twice" in str(error):
            cure = "This key or section is given twice. Remove one."
        elif "\\" in line:
            cure = "Put text with backslashes in single quotes."
        reason = re.sub(r" \(at .*", "", str(error))[:80]
        message = f"{source}, line {number}: not valid TOML ({reason}) in {line!r}. {cure}"
        raise InputError(message) from None


def _explain(detail: Any) -> Problem:
    path: KeyPath = tuple(detail["loc"])
    context = detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, FieldError):
        return Problem(path + cause.path, str(cause))
    if cause is not None:
        return Problem(path, str(cause))
    plain = {
        "missing": "is missing. Add it.",
        "model_type": "should be a section of keys, under a heading in square brackets.",
        "tuple_type": "should be a list. Use [a, b], or [[double brackets]] for a heading.",
        "too_short": f"needs at least {context.get('min_length')} entries. Add some.",
        "too_long": f"may have at most {context.get('max_length')} entries. Remove some.",
        "int_type": "should be a whole number, without quotes.",
        "float_type": "should be a number, without quotes.",
        "string_too_short": "is empty. Fill it in.",
        "string_type": "should be text, in quotes.",
    }
    return Problem(path, plain.get(detail["type"], detail["msg"].removeprefix("Input ") + "."))


def _place(text: str, path: KeyPath) -> str:
    if not path:
        return ""
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    line = line_of(text, path)
    return f"{f', line {line}' if line else ''}: {name.removeprefix('.')}"


_HEADING = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w. ]*?)\s*\]\]?\s*(#.*)?")
_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*=""")


def line_of(text: str, path: KeyPath) -> int | None:
    """The line of a key, or else of the nearest thing around it. Parsers do not keep lines."""
    lines: dict[KeyPath, int] = {}
    section: KeyPath = ()
    entries: Counter[KeyPath] = Counter()
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if heading := _HEADING.fullmatch(line[:200]):
            section = tuple(part.strip() for part in heading[2].split("."))
            lines.setdefault(section, number)
            if heading[1] == "[[":
                entries[section] += 1
                section = (*section, entries[section] - 1)
                lines[section] = number
        elif key := _KEY.match(line[:200]):
            lines[(*section, *key[1].split("."))] = number
    wanted = tuple(part.lower() if isinstance(part, str) else part for part in path)
    return next((lines[wanted[:n]] for n in range(len(wanted), 0, -1) if wanted[:n] in lines), None)
