"""How much a file may hold. docs/reference/file-formats.md states the same numbers."""

from pathlib import Path

from labsync.base.errors import InputError

MAX_FILE_BYTES = 64 * 10**9
MAX_COLUMNS = 2048
MAX_LINE_CHARACTERS = 100_000
MAX_SAMPLES = 2 * 10**9
#: Lines within which a text file's numbers must start.
MAX_HEADER_LINES = 1000
#: What a format that has to be unpacked in memory may unpack to.
MAX_MAT_VARIABLE_BYTES = 2**31
MAX_WORKBOOK_BYTES = 500 * 10**6
MAX_SESSION_BYTES = 200 * 10**6
MAX_CHUNK_BYTES = 500 * 10**6
MAX_TABLE_BYTES = 20 * 10**6
#: An archive may unpack to this much, or to so many times its size.
MAX_FREE_PACKING_BYTES, MAX_PACKING = 100 * 10**6, 100


def check_size(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse what is no file, is empty or is too large, without reading any of it."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the path.")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if size == 0:
        raise InputError(f"{path}: the file is empty. Save or copy it again.")
    if size > limit:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {limit / 1e6:,.0f} MB. "
            "Check that it is the right file, or split it."
        )


def check_columns(path: Path, count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{path}: has more than the limit of {MAX_COLUMNS} columns. Save it with one sample "
            "in each row and one channel in each column."
        )
