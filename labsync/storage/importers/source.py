"""A file as every reader sees it: its first bytes, and its lines if it has any."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from labsync.base.encodings import HEAD_BYTES, detect_encoding
from labsync.base.progress import Progress, no_progress
from labsync.base.text import unreadable
from labsync.storage.importers import limits
from labsync.storage.importers.lines import Blocks, Lines, text_lines
from labsync.storage.importers.sheets import sheet_lines

_OFFICE = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_OPENING_LINES = limits.MAX_HEADER_LINES + 200


class Source:
    def __init__(
        self,
        path: Path,
        stack: ExitStack,
        progress: Progress = no_progress,
        *,
        only_start: bool = False,
        sheet: str | None = None,
        fewest_rows: int = 2,
    ) -> None:
        """`stack` closes whatever a reader has to keep open. With `only_start`, a long table is
        read only in part. A worksheet with under `fewest_rows` is read only for want of another."""
        self.path, self.stack = path, stack
        self._progress, self.only_start, self._sheet = progress, only_start, sheet
        self._fewest_rows = fewest_rows
        #: What was skipped or assumed.
        self.notes: list[str] = []
        self._begun: Iterator[Lines] | None = None
        try:
            self.size = path.stat().st_size
            with path.open("rb") as file:
                self.head = file.read(HEAD_BYTES)
        except OSError as error:
            raise unreadable(path, error) from error

    @cached_property
    def members(self) -> list[str]:
        """The names in it, if it is a zip file."""
        if self.head.startswith(b"PK\x03\x04"):
            with suppress(Exception), zipfile.ZipFile(self.path) as archive:
                return archive.namelist()
        return []

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(_OFFICE) or not _WORKBOOK_PARTS.isdisjoint(self.members)

    @cached_property
    def opening(self) -> list[str]:
        """The first lines of the text or the worksheet. Raises if the file is neither."""
        blocks = self._open()
        first = next(blocks, Lines.of(1, [], 1.0))
        self._begun = chain([first], blocks)
        return first.texts[:_OPENING_LINES]

    def blocks(self) -> Iterator[Lines]:
        """All its lines, from the first. Each call reads them anew."""
        blocks, self._begun = self._begun or self._open(), None
        return self._reported(blocks)

    def raw_blocks(self) -> Iterator[Lines]:
        """As `blocks`, for a file with binary stretches among its lines."""
        blocks = text_lines(self.path, "latin-1", only_text=False)
        return self._reported(self.stack.enter_context(closing(blocks)))

    def wanted(self, blocks: Iterable[Lines]) -> Iterator[Lines]:
        return islice(blocks, 1 if self.only_start else None)

    def _open(self) -> Blocks:
        if self.is_workbook:
            blocks = sheet_lines(self.path, self.notes, self._sheet, self._fewest_rows)
        else:
            encoding = detect_encoding(self.head)
            self.notes += filter(None, [encoding.remark])
            blocks = text_lines(self.path, encoding.codec)
        return self.stack.enter_context(closing(blocks))

    def _reported(self, blocks: Iterator[Lines]) -> Iterator[Lines]:
        for block in blocks:
            yield block
            self._progress(block.share, f"Reading {self.path.name}")
