"""The one place where a user's text file is decoded."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from labsync.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")
# Western text has its accents one or two at a time, and has no use for these signs.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}|[\x81\x83\x8d\x8f\x90\x9d\xa6]")
_UNIT_SIGN = re.compile(r"\d ?[kM]?[\u03a9\u2126]|[\d(\[/] ?(?:°C|℃|[\u00b5\u03bc][AVs])")
_HEAD_BYTES = 1 << 16


def detect_encoding(head: bytes) -> str:
    """Name the encoding of a file that starts with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Keep the pages that spell the most unit signs. Statistics cannot place a few accents, so
    they choose among those only for other scripts."""
    telling = b"\n".join(line for line in head.splitlines() if not line.isascii())[:_HEAD_BYTES]
    signs = {page: len(_UNIT_SIGN.findall(telling.decode(page, "replace"))) for page in _CODE_PAGES}
    pages = [page for page in _CODE_PAGES if signs[page] == max(signs.values())]
    if len(pages) == 1 or (pages[0] == "cp1252" and not _NOT_WESTERN.search(telling)):
        return pages[0]
    from charset_normalizer import from_bytes

    best = from_bytes(telling, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    """Stream a file of any size. A byte that is not text becomes U+FFFD, which is no number."""
    try:
        with path.open("rb") as file:
            encoding = detect_encoding(file.read(_HEAD_BYTES))
            file.seek(0)
            with io.TextIOWrapper(file, encoding, errors="replace") as text:
                yield text
    except OSError as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}). Check the path.")


def read_text(path: Path, *, max_bytes: int) -> str:
    """Read a small text file in any common encoding, with its line endings made `\\n`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise _unreadable(path, error) from error
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. Is it the right file?"
        )
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text. Save it as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")
