"""MATLAB files up to version 7. scipy reads them, but trusts their tags, so those are checked."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.arrays import ArrayCollector, MappedArray
from labsync.storage.importers.recording import Recording, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 16
_FLOAT_TYPES = {7: "f4", 9: "f8"}
_MAPPED_BYTES = 1 << 16


def recognises(source: Source) -> bool:
    head = source.head
    # Version 4 has no signature, and starts with a small integer.
    is_bare = source.path.suffix.lower() == ".mat" and 0 in head[:4] and b"\x89HDF" not in head
    return head.startswith(b"MATLAB 5.0 MAT") or is_bare


def read(source: Source) -> Recording:
    import scipy.io

    path = source.path
    collector = ArrayCollector(path, "MATLAB")
    with damage_reported(path, "MATLAB"), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        is_version_4 = 0 in header[:4]
        if is_version_4:
            limits.check_size(path, limits.MAX_MAT_VARIABLE_BYTES)
        for part in [file] if is_version_4 else _variables(collector, file, header):
            with warnings.catch_warnings(action="ignore"):
                variables = scipy.io.loadmat(part)
            for name, value in variables.items():
                if not name.startswith("__"):
                    _collect(collector, name, value)
    return collector.recording()


def _collect(collector: ArrayCollector, name: str, value: Any) -> None:
    if not hasattr(value, "flat"):
        return
    if value.dtype.names or value.dtype.kind == "O":
        for index, item in enumerate(value.flat, 1):
            own = f"{name} {index}" if value.size > 1 else name
            if not value.dtype.names:
                _collect(collector, own, item)
            for field in value.dtype.names or ():
                _collect(collector, f"{own}/{field}", item[field])
    else:
        collector.add(name, value)


def _variables(collector: ArrayCollector, file: BinaryIO, header: bytes) -> Iterator[BinaryIO]:
    """Each readable variable as a checked, uncompressed file of its own."""
    order = {b"IM": "<", b"MI": ">"}[header[126:]]
    room, size = limits.MAX_MAT_VARIABLE_BYTES, collector.path.stat().st_size
    while tag := file.read(8):
        kind, length = struct.unpack(order + "II", tag)
        if length > size - file.tell():
            raise ValueError("it is cut off")
        if (
            kind == _MATRIX
            and length > _MAPPED_BYTES
            and _map_floats(collector, file, order, length)
        ):
            continue
        element, unpacker = file.read(length), zlib.decompressobj()
        if kind == _COMPRESSED:
            tag = unpacker.decompress(element, 8)
            kind, length = struct.unpack(order + "II", tag)
            element = (
                b"" if length > room else unpacker.decompress(unpacker.unconsumed_tail, length + 1)
            )
            if length <= room and not unpacker.eof:
                raise ValueError("a variable is longer or shorter than it claims")
        room -= length
        if room < 0:
            raise InputError(
                f"{collector.path}: unpacks to more than the limit of 2 GB for this kind of MATLAB "
                "file. Save it with -v7.3."
            )
        if kind != _MATRIX or len(element) != length:
            raise ValueError("a variable has an unknown form")
        if _is_readable(memoryview(element), order, 0):
            source, element = io.BytesIO(b"".join((header, tag, element))), b""
            with source:
                yield source
        else:
            note = "Skipped a table, an object or a sparse matrix; save those as plain arrays."
            collector.notes += [] if note in collector.notes else [note]


def _map_floats(collector: ArrayCollector, file: BinaryIO, order: str, length: int) -> bool:
    """Leave a plain matrix of floats in the file, to be read in stretches, and step over it."""
    start = file.tell()
    head = file.read(256)
    file.seek(start)
    word, _, _, size_bytes, *shape = struct.unpack_from(order + "6I", head, 8)
    if word & 0xFF not in _NUMERIC or word & _COMPLEX_FLAG or size_bytes != 8:
        return False
    name = next(_elements(memoryview(head)[32:], order))[1].tobytes()
    is_small = struct.unpack_from(order + "I", head, 32)[0] >> 16
    offset = 40 if is_small else 40 + len(name) + -len(name) % 8
    kind, size = struct.unpack_from(order + "II", head, offset)
    if kind not in _FLOAT_TYPES:
        return False
    dtype = np.dtype(order + _FLOAT_TYPES[kind])
    if size != math.prod(shape) * dtype.itemsize or offset + 8 + size > length:
        raise ValueError("a variable's size does not match its contents")
    mapped = partial(np.memmap, collector.path, dtype, "r", start + offset + 8, tuple(shape), "F")
    collector.add(name.decode("latin-1"), MappedArray(mapped))
    file.seek(start + length)
    return True


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, length = struct.unpack_from(order + "II", data)
        start, end = 8, 8 + -(-length // 8) * 8
        if kind >> 16:  # A small element shares eight bytes with its tag.
            kind, length, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + length > min(end, len(data)):
            raise ValueError("an element is longer than its variable")
        yield kind, data[start : start + length]
        data = data[end:]


def _is_readable(matrix: memoryview, order: str, depth: int) -> bool:
    """Whether a variable holds only numbers and text. Raises if its tags do not add up."""
    if not matrix:
        return depth > 0
    (_, flags), *parts = _elements(matrix, order)
    if len(flags) != 8:
        raise ValueError("a variable has no flags")
    (word,) = struct.unpack_from(order + "I", flags)
    kind = word & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or depth > _MAX_DEPTH:
        return False
    (_, sizes), _, *contents = parts
    shape = struct.unpack(f"{order}{len(sizes) // 4}I", sizes)
    count, inner = math.prod(shape), []
    if kind == _STRUCT:
        (_, name_length), (_, field_names), *inner = contents
        fields = len(field_names) // struct.unpack(order + "I", name_length)[0]
        fits = len(inner) == count * fields and count <= len(matrix)
    elif kind == _CELL:
        inner, fits = contents, len(contents) == count
    else:
        expected = 2 if kind != _CHAR and word & _COMPLEX_FLAG else 1
        fits = len(contents) == expected and count <= len(matrix)
        fits = fits and all(own in _DATA_TYPES for own, _ in contents)
    if (
        not fits
        or len(shape) < 2
        or max(shape) > len(matrix)
        or any(k != _MATRIX for k, _ in inner)
    ):
        raise ValueError("a variable's size does not match its contents")
    return all(_is_readable(part, order, depth + 1) for _, part in inner)
