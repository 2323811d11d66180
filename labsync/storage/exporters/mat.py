"""MATLAB files: version 5, which every tool opens, or version 7.3 where that is too small."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from labsync.base.progress import Progress
from labsync.storage.exporters.hdf5_file import new_hdf5_file
from labsync.storage.exporters.metadata import export_variables, sample_arrays
from labsync.storage.exporters.table import ExportTable

#: Version 5 counts a variable's bytes in 31 bits, and some readers a file's too.
MAX_VERSION_5_BYTES = 2 * 10**9
_MI_INT8, _MI_INT32, _MI_UINT32, _MI_MATRIX = 1, 5, 6, 14
#: By the bytes of a float: its class of array and its type of data.
_FLOAT_CODES = {4: (7, 7), 8: (6, 9)}
_USER_BLOCK = 512


def needs_version_73(table: ExportTable) -> bool:
    arrays = sample_arrays(table).values()
    sizes = (rows * columns * np.dtype(dtype).itemsize for (rows, columns), dtype in arrays)
    return sum(sizes) > MAX_VERSION_5_BYTES


def write_mat(table: ExportTable, path: Path, progress: Progress) -> None:
    write = _write_version_73 if needs_version_73(table) else _write_version_5
    write(table, path, progress)


def _write_version_5(table: ExportTable, path: Path, progress: Progress) -> None:
    """scipy writes only whole arrays, so the samples are streamed in behind what it wrote."""
    with path.open("w+b") as file:
        scipy.io.savemat(file, _for_version_5(export_variables(table)), oned_as="column")
        offsets = {}
        for name, (shape, dtype) in sample_arrays(table).items():
            item_bytes = np.dtype(dtype).itemsize
            size = shape[0] * shape[1] * item_bytes
            file.write(_matrix_head(name, shape, item_bytes))
            offsets[name] = file.tell()
            file.seek(size + -size % 8, 1)
        file.truncate()
        for block in table.blocks(progress):
            for name, values in block.arrays.items():
                for index, column in enumerate(values.T):
                    position = index * table.rows + block.first_row
                    file.seek(offsets[name] + position * values.itemsize)
                    file.write(column.tobytes())


def _matrix_head(name: str, shape: tuple[int, int], item_bytes: int) -> bytes:
    array_class, data_type = _FLOAT_CODES[item_bytes]
    size = shape[0] * shape[1] * item_bytes
    head = struct.pack("=4I", _MI_UINT32, 8, array_class, 0)
    head += struct.pack("=4I", _MI_INT32, 8, *shape)
    head += struct.pack("=2I", _MI_INT8, len(name)) + name.encode() + bytes(-len(name) % 8)
    head += struct.pack("=2I", data_type, size)
    return struct.pack("=2I", _MI_MATRIX, len(head) + size + -size % 8) + head


def _for_version_5(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_version_5(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return np.array(value, dtype=object)
    return float(value) if isinstance(value, int) else value


def _write_version_73(table: ExportTable, path: Path, progress: Progress) -> None:
    """HDF5 behind a MATLAB header, with each array transposed and its class named."""
    with new_hdf5_file(path, userblock_size=_USER_BLOCK) as (file, check):
        for name, value in export_variables(table).items():
            _put(file, name, value)
        for name, (shape, dtype) in sample_arrays(table).items():
            dataset = file.create_dataset(name, shape[::-1], dtype)
            _set_class(dataset, "single" if dtype is np.float32 else "double")
        for block in table.blocks(progress):
            check()
            for name, values in block.arrays.items():
                file[name][:, block.rows] = values.T
    with path.open("r+b") as raw:
        text = b"MATLAB 7.3 MAT-file, Platform: labsync, HDF5 schema 1.00 ."
        raw.write(text.ljust(116) + bytes(8) + b"\x00\x02IM")


def _put(group: Any, name: str, value: Any) -> None:
    if isinstance(value, dict):
        _set_class(inner := group.create_group(name), "struct")
        for key, field in value.items():
            _put(inner, key, field)
    elif isinstance(value, str | list):
        _put_text(group, name, [value] if isinstance(value, str) else value)
    else:
        _set_class(group.create_dataset(name, data=np.array(value, float, ndmin=2)), "double")


def _put_text(group: Any, name: str, texts: list[str]) -> None:
    """A character matrix, with one text in each row."""
    codes = [np.frombuffer(text.encode("utf-16-le", "replace"), "<u2") for text in texts]
    matrix = np.full((max(map(len, codes)), len(codes)), ord(" "), "<u2")
    for index, code in enumerate(codes):
        matrix[: len(code), index] = code
    # An empty array is stored as its dimensions.
    data = matrix if matrix.size else np.array(matrix.shape[::-1], np.uint64)
    _set_class(dataset := group.create_dataset(name, data=data), "char")
    if matrix.size:
        dataset.attrs["MATLAB_int_decode"] = np.int32(2)
    else:
        dataset.attrs["MATLAB_empty"] = np.uint8(1)


def _set_class(item: Any, name: str) -> None:
    item.attrs["MATLAB_class"] = np.bytes_(name)
