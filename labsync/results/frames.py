"""A run's samples, events and slow readings as pandas frames."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pandas as pd

from labsync.base.arrays import Signal
from labsync.storage.exporters.columns import NOTHING, LabelColumns, sample_titles
from labsync.storage.exporters.metadata import export_facts, sample_arrays
from labsync.storage.exporters.table import ExportTable, Selection
from labsync.storage.run_journal import record_look
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event, SlowReading


def samples_frame(
    run: str | Path,
    *,
    trials: Sequence[int] | None = None,
    electrodes: Sequence[int] | None = None,
    decimate: int = 1,
    phases: bool = False,
) -> pd.DataFrame:
    """The columns of a CSV export, with the facts about the run in `attrs`."""
    record_look(run, "labsync.samples_frame")
    with RunReader(run) as reader:
        table = ExportTable(reader, Selection(trials, electrodes, decimate, phases))
        arrays: dict[str, Signal] = {
            name: np.empty(*form, "F") for name, form in sample_arrays(table).items()
        }
        for block in table.blocks():
            for name, values in block.arrays.items():
                arrays[name][block.rows] = values
        columns = (column for array in arrays.values() for column in array.T)
        samples = pd.DataFrame(dict(zip(sample_titles(table), columns, strict=True)), copy=False)
        frame = pd.concat([samples, _labels(table)], axis=1)
        frame.attrs.update(export_facts(table))
    return frame


def _labels(table: ExportTable) -> pd.DataFrame:
    columns = LabelColumns(table)
    rows = (columns.of(stretch).items() for stretch in table.stretches)
    labels = pd.DataFrame([{k: None if v == NOTHING else v for k, v in row} for row in rows])
    for name in labels.columns:
        if name.endswith(("trial", "pair")):
            labels[name] = labels[name].astype("Int32")
        else:
            labels[name] = labels[name].astype(float if name.endswith("(V)") else "category")
    repeated = labels.index.repeat([stretch.rows for stretch in table.stretches])
    return labels.loc[repeated].reset_index(drop=True)


def events_frame(run: str | Path) -> pd.DataFrame:
    """Notes, gaps, warnings and the like."""
    with RunReader(run) as reader:
        return _timed(reader, reader.events(), Event)


def readings_frame(run: str | Path) -> pd.DataFrame:
    """Slow readings, such as the bath's temperature."""
    with RunReader(run) as reader:
        return _timed(reader, reader.readings(), SlowReading)


def _timed(
    run: RunReader, rows: Sequence[Event | SlowReading], kind: type[Event | SlowReading]
) -> pd.DataFrame:
    frame = pd.DataFrame(map(asdict, rows), columns=[field.name for field in fields(kind)])
    frame["time"] = pd.to_datetime(frame["time"], unit="s", utc=True)
    frame.insert(0, "time_s", [run.times(row.sample, row.sample + 1)[0] for row in rows])
    return frame
