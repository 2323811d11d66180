"""A file inside .gz or .zip, unpacked into the temporary folder for as long as it is read."""

import gzip
import os
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO

from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.storage.importers import limits
from labsync.storage.importers.recording import damage_reported
from labsync.storage.importers.source import Source
from labsync.storage.importers.spool import no_room

_GZIP = b"\x1f\x8b"
_HOLDERS = (".zip", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CHUNK_BYTES = 1 << 22
_SIDE_FILES = ("readme", "licen", ".", "thumbs.db", "desktop.ini")


def split_member(path: Path) -> tuple[Path, str | None]:
    """The file on the disk, and what `day.zip/a.csv` or `day.xlsx/Sheet2` names inside it."""
    for parent in path.parents:
        if parent.suffix.lower() in _HOLDERS and os.path.isfile(parent):  # noqa: PTH113
            return parent, path.relative_to(parent).as_posix()
    return path, None


def is_archive(source: Source) -> bool:
    is_zip = source.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    return source.head.startswith(_GZIP) or (
        is_zip and not source.is_workbook and not holds_only_arrays(source)
    )


def holds_only_arrays(source: Source) -> bool:
    """As an .npz file does."""
    return bool(source.members) and all(name.endswith(".npy") for name in source.members)


def unpack(source: Source, member: str | None) -> Path:
    path = source.path
    with damage_reported(path, "zip, workbook or gzip"), ExitStack() as opened:
        if source.head.startswith(_GZIP):
            packed = opened.enter_context(path.open("rb"))
            return copy_out(source, gzip.GzipFile(fileobj=packed), path.stem, packed.tell)
        archive = opened.enter_context(zipfile.ZipFile(path))
        return unpack_member(source, archive, _choose(path, archive, member))


def unpack_member(source: Source, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Path:
    if entry.flag_bits & 1:
        raise InputError(f"{source.path}: is protected by a password. Unpack it first.")
    packed_bytes = min(entry.compress_size, source.size)
    check_packing(source.path, entry.file_size, packed_bytes)
    with archive.open(entry) as inner:
        return copy_out(source, inner, entry.filename, lambda: packed_bytes)


def copy_out(
    source: Source, inner: IO[bytes] | gzip.GzipFile, name: str, packed_bytes: Callable[[], int]
) -> Path:
    # A name from inside an archive never chooses where anything is written.
    suffix = "".join(filter(str.isalnum, PurePosixPath(name).suffix))[:10]
    scratch = tempfile.TemporaryDirectory(prefix="labsync-", ignore_cleanup_errors=True)
    target = Path(source.stack.enter_context(scratch), f"unpacked.{suffix or 'txt'}")
    with target.open("wb", buffering=0) as file:
        while chunk := inner.read(_CHUNK_BYTES):
            check_packing(source.path, file.tell() + len(chunk), packed_bytes())
            try:
                if file.write(chunk) < len(chunk):
                    raise OSError(0, "the disk is full")
            except OSError as error:
                raise no_room(error) from error
    return target


def check_packing(path: Path, size: int, packed: int) -> None:
    if size > min(
        max(limits.MAX_FREE_PACKING_BYTES, limits.MAX_PACKING * packed), limits.MAX_FILE_BYTES
    ):
        raise InputError(
            f"{path}: unpacks to more than the limit of {limits.MAX_PACKING} times its size. If "
            "it is the right file, unpack it first."
        )


def _choose(path: Path, archive: zipfile.ZipFile, member: str | None) -> zipfile.ZipInfo:
    files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    offered = [n for n in files if not PurePosixPath(n).name.lower().startswith(_SIDE_FILES)]
    if member is None and len(offered) == 1:
        return files[offered[0]]
    if member in files:
        return files[member]
    if found := [name for name in files if member and name.casefold() == member.casefold()]:
        return files[found[0]]
    if not offered:
        raise InputError(f"{path}: holds no recording. Check that it is the right file.")
    cause = "holds several files" if member is None else f"holds no '{member[:80]}'"
    raise InputError(
        f'{path}: {cause}. Name one, as in "{path.name}/{offered[0][:80]}". It holds '
        f"{listed(name[:80] for name in offered)}."
    )
