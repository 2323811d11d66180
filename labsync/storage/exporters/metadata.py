"""What an export says about itself. Importers read the same names back."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from labsync.base.version import __version__
from labsync.storage.exporters.table import MEASURING, ExportTable

EXPORT_FORMAT = 1
UNITS = {"time": "s", "currents": "A", "applied": "V", "phases": "rad"}


def export_facts(table: ExportTable) -> dict[str, Any]:
    """Short values that every format carries."""
    header = table.run.header
    return {
        "labsync_export": EXPORT_FORMAT,
        "name": header.name,
        "simulated": header.simulated,
        "status": table.run.status,
        "started": header.started,
        "rig": header.rig_name,
        "cell": header.cell,
        "run_id": header.run_id,
        # As text, since MATLAB and spreadsheets would round it.
        "seed": str(header.seed),
        "rate_hz": table.rate_hz,
        "decimated_by": table.selection.decimate,
        "labsync_version": __version__,
    }


def measured_trials(table: ExportTable) -> list[dict[str, Any]]:
    """Each pair's valid trials. Rows count from 1, and the last one is included."""
    exclusions = table.run.exclusions()
    return [
        {
            "trial": stretch.trial,
            "pair": record.pair.number,
            "electrode_a": record.pair.electrodes[0],
            "electrode_b": record.pair.electrodes[1],
            "cross_ohm": record.pair.cross_ohm,
            "amplitude_v": record.amplitude_v,
            "condition": record.condition,
            "first_row": stretch.first_row + 1,
            "last_row": stretch.first_row + stretch.rows,
            "clipped": record.clipped,
            "excluded": exclusion_text(exclusions, record.pair.number),
        }
        for stretch in table.stretches
        if stretch.stage == MEASURING
        for record in stretch.records
    ]


def exclusion_text(exclusions: dict[int, str], pair: int) -> str:
    return (exclusions[pair] or "no reason given") if pair in exclusions else ""


def export_variables(table: ExportTable) -> dict[str, Any]:
    """All that a binary export holds beside its samples: numbers, texts, and tables of them."""
    run, facts, trials = table.run, export_facts(table), measured_trials(table)
    return {
        **facts,
        "protocol": run.header.protocol_text,
        "profile": run.header.profile_text,
        "units": UNITS,
        "electrodes": np.array(table.electrodes, float),
        "trials": _by_column(trials),
        "events": _by_column([_timed(table, asdict(event)) for event in run.events()]),
        "readings": _by_column([_timed(table, asdict(reading)) for reading in run.readings()]),
        "metadata_json": json.dumps(
            {
                **facts,
                "electrodes": table.electrodes,
                "trials": trials,
                "versions": dict(run.header.versions),
            }
        ),
    }


def _timed(table: ExportTable, row: dict[str, Any]) -> dict[str, Any]:
    sample, unix_time = row.pop("sample"), row.pop("time")
    return {"time_s": table.run.times(sample, sample + 1)[0], "unix_time_s": unix_time, **row}


def _by_column(rows: list[dict[str, Any]]) -> dict[str, Any]:
    columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    return {
        key: values if isinstance(values[0], str) else np.array(values, float)
        for key, values in columns.items()
    }


def sample_arrays(table: ExportTable) -> dict[str, tuple[tuple[int, int], type]]:
    """The shape and type of each array of samples."""
    wide = (table.rows, len(table.electrodes))
    arrays = {
        "time": ((table.rows, 1), np.float64),
        "currents": (wide, np.float32),
        "applied": (wide, np.float32),
    }
    return {**arrays, **({"phases": (wide, np.float64)} if table.selection.phases else {})}
