"""Where the compiled parser runs. Its compiler keeps over 100 MB for as long as a process lives,
and a long recording's analysis needs that room. So a very large file gets a process of its own."""

import io
import struct
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from labsync.base.arrays import Bools, Floats

#: A smaller file is read sooner than the compiled parser is loaded.
_LARGE_BYTES = 12 * 10**6
_VERY_LARGE_BYTES = 200 * 10**6
#: The separator, the decimal mark, and how many columns, lines and bytes follow.
_REQUEST = struct.Struct("5q")

#: Takes the text and the arguments of `scan_rows`.
Scan = Callable[[bytes, int, int, Bools, Floats], bool]


@contextmanager
def row_scanner(file_bytes: int) -> Iterator[Scan | None]:
    process = None
    with suppress(OSError):
        process = _start() if file_bytes > _VERY_LARGE_BYTES else None
    if process is None:
        yield _scan_here if file_bytes > _LARGE_BYTES else None
        return
    try:
        yield partial(_scan_there, process)
    finally:
        process.kill()
        with suppress(OSError), process:  # This closes its pipes, and waits for it.
            pass


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        pipesize=1 << 20,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _scan_here(data: bytes, separator: int, decimal: int, is_number: Bools, out: Floats) -> bool:
    from labsync.storage.importers.clean_rows import scan_rows

    return scan_rows(np.frombuffer(data, np.uint8), separator, decimal, is_number, out)


def _scan_there(
    process: "subprocess.Popen[bytes]",
    data: bytes,
    separator: int,
    decimal: int,
    is_number: Bools,
    out: Floats,
) -> bool:
    orders, answers = process.stdin, process.stdout
    assert orders
    assert isinstance(answers, io.BufferedReader)
    with suppress(OSError):
        request = _REQUEST.pack(separator, decimal, *out.shape, len(data))
        orders.writelines([request, is_number.tobytes(), data])
        orders.flush()
        verdict = answers.read(1)
        if verdict == b"n" or (verdict and answers.readinto(out.data.cast("B")) == out.nbytes):
            return verdict == b"y"
    # The process is gone, which costs only memory.
    return _scan_here(data, separator, decimal, is_number, out)


def _serve() -> None:
    orders, answers = sys.stdin.buffer, sys.stdout.buffer
    while request := orders.read(_REQUEST.size):
        separator, decimal, width, count, length = _REQUEST.unpack(request)
        is_number, data = np.frombuffer(orders.read(width), bool).copy(), orders.read(length)
        if len(data) < length:
            return
        out = np.empty((width, count))
        is_clean = _scan_here(data, separator, decimal, is_number, out)
        answers.writelines([b"y", out.data.cast("B")] if is_clean else [b"n"])
        answers.flush()


if __name__ == "__main__":
    _serve()
