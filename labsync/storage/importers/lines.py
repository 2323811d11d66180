"""A text file as blocks of numbered lines."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from labsync.base.errors import InputError
from labsync.base.text import utf8_chunks
from labsync.storage.importers import limits

_BLOCK_CHARACTERS = 1 << 21
_LF, _CR = b"\n\r"


@dataclass(frozen=True)
class Lines:
    #: The number of the first line, counted from 1.
    first: int
    #: UTF-8, in which every line ends with LF or CR LF.
    data: bytes
    count: int
    #: The share of the file read so far.
    share: float
    #: True where the file stops within the last of these lines.
    unfinished: bool = False

    @classmethod
    def of(cls, first: int, texts: list[str], share: float, unfinished: bool = False) -> "Lines":
        data = "\n".join([*texts, ""]).encode(errors="replace")
        return cls(first, data, len(texts), share, unfinished)

    @cached_property
    def texts(self) -> list[str]:
        return self.data.decode().replace("\r\n", "\n").split("\n")[:-1]

    def within(self, numbers: range) -> "Lines":
        start, stop = max(numbers.start - self.first, 0), max(numbers.stop - self.first, 0)
        if start == 0 and stop >= self.count:
            return self
        ends = self.unfinished and stop >= self.count
        return Lines.of(self.first + start, self.texts[start:stop], self.share, ends)


Blocks = Generator[Lines, None, None]


def text_lines(path: Path, codec: str, *, only_text: bool = True) -> Blocks:
    """Without `only_text`, the file may have binary stretches among its lines."""
    size, first, rest = max(path.stat().st_size, 1), 1, b""
    for chunk, position in utf8_chunks(path, codec, _BLOCK_CHARACTERS):
        data, is_last = rest + chunk, not chunk and position >= size
        if position >= size and not is_last:
            rest = data  # Keep the last line with those above it, whose form it must have.
            continue
        if is_last:
            data = data.rstrip(b"\x1a")  # DOS programs end a file with Ctrl-Z.
        end = len(data) if is_last else max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        if len(data) - end > 4 * limits.MAX_LINE_CHARACTERS:
            end = len(data)
        data, rest = _with_line_feeds(data[:end]), data[end:]
        if not data:
            continue
        unfinished = not data.endswith(b"\n")
        data += b"\n" * unfinished
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == _LF))
        block = Lines(first, data, count, min(position / size, 1), unfinished)
        if only_text and (at := data.find(b"\0")) >= 0:
            line = first + data.count(b"\n", 0, at)
            raise InputError(
                f"{path}, line {line}: holds bytes that are not text. The file is damaged, "
                "or in a format that labsync does not read; save it as CSV."
            )
        check_lengths(path, block)
        yield block
        first += count


def _with_line_feeds(data: bytes) -> bytes:
    """Replace each CR that ends a line by itself."""
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    if codes[-1] == _CR or ((codes[:-1] == _CR) & (codes[1:] != _LF)).any():
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def check_lengths(path: Path, block: Lines) -> None:
    at, limit = 0, limits.MAX_LINE_CHARACTERS
    while (end := block.data.rfind(b"\n", at, at + limit + 1)) >= 0:
        at = end + 1
    if at < len(block.data) and len(longest := max(block.texts, key=len)) > limit:
        raise InputError(
            f"{path}, line {block.first + block.texts.index(longest)}: longer than the limit of "
            f"{limit:,} characters. Save the file with one sample in each row."
        )
