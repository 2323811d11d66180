"""HDF5, which is also what MATLAB saves with -v7.3. Nothing outside the file is followed."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.arrays import ArrayCollector
from labsync.storage.importers.recording import Recording, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False
_SIGNATURE, _MATLAB = b"\x89HDF\r\n\x1a\n", b"MATLAB 7.3 MAT"
_MAX_OBJECTS = 20_000
_UNIT_KEYS = ("unit", "units", "unit_string")
# Any other filter would make the library search the machine for a plug-in and load it.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_MAX_PACKING = 2000
_SKIPPED = "Skipped a table, an object or a sparse matrix; save those as plain arrays."


def recognises(source: Source) -> bool:
    places = (0, 512, 1024, 2048)
    return source.head.startswith(_MATLAB) or any(
        source.head.startswith(_SIGNATURE, at) for at in places
    )


def read(source: Source) -> Recording:
    import h5py

    path, format = source.path, "MATLAB 7.3" if source.head.startswith(_MATLAB) else "HDF5"
    collector = ArrayCollector(path, format)
    with damage_reported(path, format):
        file = source.stack.enter_context(h5py.File(path, "r", locking="best-effort"))
        for name, item in _walk(path, file):
            attributes = _small_attributes(item)
            for key, value in attributes.items():
                collector.add_setting(f"{name}/{key}" if name else key, value)
            if _is_opaque(item) and _SKIPPED not in collector.notes:
                collector.notes.append(_SKIPPED)
            if not isinstance(item, h5py.Dataset) or _is_opaque(item):
                continue
            _check_storage(path, name, item)
            if attributes.get("MATLAB_class") == "char":
                if item.size <= limits.MAX_TABLE_BYTES and "MATLAB_empty" not in attributes:
                    text = item[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
                    collector.add_setting(name, text)
            elif "MATLAB_empty" not in attributes and item.dtype.kind != "O":
                units = (str(attributes[key]) for key in attributes if key.lower() in _UNIT_KEYS)
                collector.add(name, item, next(units, ""))
    return collector.recording()


def _walk(path: Path, file: Any) -> Iterator[tuple[str, Any]]:
    waiting, seen = deque([("", file)]), {file.id}
    while waiting:
        name, item = waiting.popleft()
        yield name, item
        for child_name, child in () if _is_opaque(item) else _children(path, name, item):
            if child.id not in seen:
                seen.add(child.id)
                waiting.append((child_name, child))
            _check_count(path, len(seen))


def _children(path: Path, name: str, item: Any) -> Iterator[tuple[str, Any]]:
    import h5py

    if isinstance(item, h5py.Group):
        for key in item:
            link = item.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise _points_outside(path, key)
            # MATLAB keeps the insides of cells and objects under names that start with #.
            if isinstance(link, h5py.HardLink) and not key.startswith("#"):
                yield f"{name}/{key}" if name else key, item[key]
    elif isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        # A cell array, or one field of an array of structures.
        _check_storage(path, name, item)
        _check_count(path, item.size or 0)
        holder, _, field = name.rpartition("/")
        is_field = bool(holder) and "MATLAB_class" not in item.attrs
        for index, reference in enumerate(np.ravel(item[()]) if item.size else (), 1):
            numbered = f"{holder} {index}/{field}" if is_field else f"{name} {index}"
            if reference:
                yield numbered if item.size > 1 else name, item.file[reference]


def _is_opaque(item: Any) -> bool:
    """Whether what it holds are MATLAB's own workings, which would pass for channels."""
    return "MATLAB_sparse" in item.attrs or "MATLAB_object_decode" in item.attrs


def _check_count(path: Path, count: int) -> None:
    if count > _MAX_OBJECTS:
        raise InputError(
            f"{path}: holds more than the limit of {_MAX_OBJECTS:,} groups and datasets. Save the "
            "recording in a file of its own."
        )


def _small_attributes(item: Any) -> dict[str, object]:
    import h5py

    found: dict[str, object] = {}
    for key in item.attrs:
        attribute = item.attrs.get_id(key)
        is_plain = attribute.dtype.kind in "fiub" or h5py.check_string_dtype(attribute.dtype)
        if is_plain and attribute.shape is not None and math.prod(attribute.shape) == 1:
            value = np.asarray(item.attrs[key]).item()
            found[key] = value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return found


def _check_storage(path: Path, name: str, dataset: Any) -> None:
    if dataset.is_virtual or dataset.external:
        raise _points_outside(path, name)
    properties = dataset.id.get_create_plist()
    filters = {properties.get_filter(index)[0] for index in range(properties.get_nfilters())}
    if filters - _BUILT_IN_FILTERS:
        raise InputError(f"{path}: {name} needs a compression plug-in. Save it with gzip instead.")
    size = dataset.dtype.itemsize
    declared = (dataset.size or 0) * size
    if math.prod(dataset.chunks or (1,)) * size > limits.MAX_CHUNK_BYTES or declared > max(
        limits.MAX_CHUNK_BYTES, min(_MAX_PACKING * path.stat().st_size, limits.MAX_FILE_BYTES)
    ):
        raise InputError(
            f"{path}: {name} unpacks to {declared / 1e6:,.0f} MB, which is over the limit for a "
            "file or a chunk of this size. Save it again uncompressed, or in smaller chunks."
        )


def _points_outside(path: Path, name: str) -> InputError:
    return InputError(
        f"{path}: {name} points to another file, which labsync does not follow. Open that file "
        "itself, or save a copy that holds the data."
    )
