"""Writing a file whole or not at all."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labsync.base.errors import InputError

_PATIENCE_S = 1.0


@contextmanager
def whole_file(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once the block has ended without an error."""
    scratch = path.parent / f".{secrets.token_hex(6)}.part{path.suffix}"
    try:
        _refuse_existing(path, replace)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            _refuse_existing(path, replace)
            _put_in_place(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Choose another place, "
            "free some space, or close the program that has it open."
        ) from error


def _put_in_place(scratch: Path, path: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either file open, mostly briefly."""
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(0.02)
    scratch.replace(path)


def _refuse_existing(path: Path, replace: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if path.exists() and not replace:
        raise InputError(f"{path}: already exists. Choose another name, or ask to replace it.")
