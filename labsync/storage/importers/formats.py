"""Opening a recording. Its first bytes, not its name, say what format it has."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Literal

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.base.text import detect_encoding
from labsync.storage.importers import limits, lvm
from labsync.storage.importers.arrays import read_npy
from labsync.storage.importers.delimited import read_delimited
from labsync.storage.importers.lines import Blocks, Lines, sheet_lines, text_lines
from labsync.storage.importers.recording import Recording
from labsync.storage.run_format import is_run_file

Format = Literal["run", "hdf5", "mat73", "mat", "npy", "tdms", "xlsx", "lvm", "text"]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES: dict[bytes, Format] = {
    b"SQLite format 3\0": "run",
    _HDF5: "hdf5",
    b"MATLAB 7.3 MAT": "mat73",
    b"MATLAB 5.0 MAT": "mat",
    b"\x93NUMPY": "npy",
    b"TDSm": "tdms",
    b"PK\x03\x04": "xlsx",
}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    b"\x1f\x8b": "a compressed archive. Unpack it first",
    b"TDSh": "the index of a TDMS file. Open the .tdms file beside it",
    b"%PDF": "a PDF document. Give the file that holds the numbers",
}


def detect_format(path: Path) -> Format:
    limits.check_size(path)
    # Opening a run in any other way than through SQLite would drop this process's locks on it.
    if is_run_file(path):
        return "run"
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its rights.") from error
    suffix = path.suffix.lower()
    for signature, advice in _UNREAD.items():
        if head.startswith(signature):
            raise InputError(f"{path}: this is {advice}.")
    if head.startswith(b"PK") and suffix in (".npz", ".zip", ".ods"):
        raise InputError(f"{path}: labsync does not read {suffix}. Save it as .npy, .xlsx or CSV.")
    for signature, format in _SIGNATURES.items():
        if head.startswith(signature):
            return format
    if any(head.startswith(_HDF5, offset) for offset in (512, 1024, 2048)):
        return "hdf5"
    if suffix == ".mat" and 0 in head[:128]:
        return "mat"
    text = head.decode(detect_encoding(head), "replace")
    return "lvm" if text.lower().startswith(lvm.SIGNATURE) else "text"


@contextmanager
def open_recording(
    path: Path, progress: Progress = no_progress, *, only_start: bool = False
) -> Iterator[Recording]:
    """Open any recording but a run. With `only_start`, a long text file is read only in part."""
    format = detect_format(path)
    with ExitStack() as stack:
        if format in ("text", "lvm", "xlsx"):
            notes: list[str] = []
            source = sheet_lines(path, notes) if format == "xlsx" else text_lines(path)
            blocks = _reported(stack.enter_context(closing(source)), path, progress)
            blocks = islice(blocks, 1 if only_start else None)
            if format == "lvm":
                yield lvm.read_lvm(path, blocks)
            else:
                name = "workbook" if format == "xlsx" else "delimited text"
                yield read_delimited(path, blocks, name, notes)
        else:
            yield _open_binary(path, format, stack)


def _reported(blocks: Blocks, path: Path, progress: Progress) -> Iterator[Lines]:
    for block in blocks:
        yield block
        progress(block.share, f"Reading {path.name}")


def _open_binary(path: Path, format: Format, stack: ExitStack) -> Recording:
    # Each library takes a while to import, so only the one needed is.
    if format in ("hdf5", "mat73"):
        from labsync.storage.importers.hdf5 import read_hdf5

        return read_hdf5(path, stack, "HDF5" if format == "hdf5" else "MATLAB 7.3")
    if format == "mat":
        from labsync.storage.importers.mat import read_mat

        return read_mat(path)
    if format == "tdms":
        from labsync.storage.importers.tdms import read_tdms

        return read_tdms(path, stack)
    if format == "npy":
        return read_npy(path)
    raise InputError(f"{path}: this is a run, whose columns need no assigning. Open it as a run.")
