"""HDF5: arrays of samples with their units, tables as groups, and facts as attributes."""

from pathlib import Path

from labsync.base.progress import Progress
from labsync.storage.exporters.hdf5_file import new_hdf5_file
from labsync.storage.exporters.metadata import UNITS, export_variables, sample_arrays
from labsync.storage.exporters.table import ExportTable

_CHUNK_ROWS = 1 << 14


def write_hdf5(table: ExportTable, path: Path, progress: Progress) -> None:
    with new_hdf5_file(path) as (file, check):
        for name, (shape, dtype) in sample_arrays(table).items():
            size = shape[:1] if name == "time" else shape
            # One electrode to a chunk, so that reading a pair does not read all the others.
            chunks = None if name == "time" else (min(_CHUNK_ROWS, table.rows), 1)
            file.create_dataset(name, size, dtype, chunks=chunks).attrs["units"] = UNITS[name]
        for name, value in export_variables(table).items():
            if isinstance(value, str | int | float):
                file.attrs[name] = _storable(value)
            elif not isinstance(value, dict):
                file[name] = value
            elif name != "units":
                group = file.create_group(name)
                for key, column in value.items():
                    group[key] = list(map(_storable, column))
        for block in table.blocks(progress):
            check()
            for name, values in block.arrays.items():
                file[name][block.rows] = values[:, 0] if name == "time" else values


def _storable(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return value.replace("\0", " ") if isinstance(value, str) else value
