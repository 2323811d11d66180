"""Reading one cell of a text table."""

import csv
import re
import unicodedata
from enum import Enum

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "-", "--", "–", "—", "."})
#: Stands for any run of spaces and tabs.
WHITESPACE = " "


def _number_pattern(decimal: str, other: str) -> re.Pattern[str]:
    # The other mark groups thousands only where the cell also shows its decimal mark.
    whole = rf"\d+|\d{{1,3}}(?:[ '’]\d{{3}})+|\d{{1,3}}(?:[{other}]\d{{3}})+(?=[{decimal}])"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:[ed][+-]?\d+)?|inf|infinity)", re.A | re.I)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("dD", "ee", " '’,"),
    ",": str.maketrans("dD,", "ee.", " '’."),
}
_CLOCK = re.compile(
    r"(?:(?P<date>\w{1,9}[-/. ]{1,2}\w{1,9}[-/., ]{1,2}\d{1,4})[T ,]{1,2})?"
    r"(?:(?P<h>\d{1,4}):)?(?P<m>\d{1,4}):(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d))?",
    re.A | re.I,
)
_LONGEST_NUMBER = 64


class Kind(Enum):
    NUMBER = "number"
    CLOCK = "clock"
    TEXT = "text"
    EMPTY = "empty"


def split_cells(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        if '"' not in line:
            return line.split()
        line = line.strip().replace("\t", " ")
    elif '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Whether a line is a remark. A spreadsheet's errors also start with #, but are data."""
    text = line.lstrip()
    return text.startswith(("#", "%", "//", "```")) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if _NUMBER[decimal].fullmatch(cell) is None:
        return None
    return float(cell.translate(_PLAIN[decimal]))


def parse_any_number(cell: str) -> float | None:
    """With either decimal mark."""
    return parse_number(cell, "," if "," in cell else ".")


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight. The date is passed over, so 01/02/2024 needs no guess."""
    match = _CLOCK.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    if match is None:
        return None
    hours = int(match["h"] or 0)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    minutes = hours * 60 + int(match["m"])
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (int(match["zh"]) * 60 + int(match["zm"]))
    return minutes * 60 + float(match["s"].replace(",", "."))


def date_of(cell: str) -> str:
    """The date of a clock time, as it is spelt."""
    match = _CLOCK.fullmatch(cell[:_LONGEST_NUMBER])
    return (match and match["date"]) or ""


def kind_of(cell: str) -> Kind:
    """What a cell holds, with either decimal mark."""
    if is_missing(cell):
        return Kind.EMPTY
    if parse_number(cell, ".") is not None or parse_number(cell, ",") is not None:
        return Kind.NUMBER
    return Kind.TEXT if parse_clock(cell) is None else Kind.CLOCK


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")
