"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from labsync.base.errors import InputError
from labsync.storage.importers import archives, limits
from labsync.storage.importers.arrays import ArrayCollector, MappedArray
from labsync.storage.importers.recording import Recording, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False


def recognises(source: Source) -> bool:
    return source.head.startswith(b"\x93NUMPY") or archives.holds_only_arrays(source)


def read(source: Source) -> Recording:
    collector = ArrayCollector(source.path, "NumPy")
    with damage_reported(source.path, "plain numeric NumPy"):
        for name, path in _unpacked(source) if source.members else [("", source.path)]:
            with path.open("rb") as file:
                is_pickled = b"'|O'" in file.read(128)
            if name and is_pickled:
                collector.notes.append(f"Skipped {name}: it holds Python objects.")
                continue
            collector.add(name, MappedArray(partial(np.load, path, "r", allow_pickle=False)))
    return collector.recording()


def _unpacked(source: Source) -> list[tuple[str, Path]]:
    with zipfile.ZipFile(source.path) as archive:
        entries = archive.infolist()
        if len(entries) > limits.MAX_COLUMNS:
            raise InputError(
                f"{source.path}: holds more than the limit of {limits.MAX_COLUMNS} arrays. Save "
                "the recording in a file of its own."
            )
        archives.check_packing(source.path, sum(entry.file_size for entry in entries), source.size)
        return [
            (entry.filename.removesuffix(".npy"), archives.unpack_member(source, archive, entry))
            for entry in entries
        ]
