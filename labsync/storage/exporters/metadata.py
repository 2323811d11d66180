"""What an export says about itself. Importers read the same names back."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from labsync.base.version import __version__
from labsync.storage.exporters.table import MEASURING, ExportTable
from labsync.storage.run_records import TrialRecord

#: Format 2 adds groups, scans and feedback. An export without them is written as format 1.
EXPORT_FORMAT = 2
UNITS = {
    "time": "s",
    "currents": "A",
    "applied": "V",
    "feedback": "V",
    "feedback_share": "A",
    "phases": "rad",
}
#: What a CSV's titles call the arrays that have a column for each electrode.
QUANTITIES = {
    "currents": "current",
    "applied": "applied",
    "feedback": "feedback",
    "feedback_share": "feedback share",
    "phases": "phase",
}


def export_format(table: ExportTable) -> int:
    groups = (record.pair for record in table.records)
    is_plain = all(len(group.electrodes) == 2 and group.coupling is None for group in groups)
    return 1 if is_plain and not (table.feedback or table.scans_potential) else EXPORT_FORMAT


def export_facts(table: ExportTable) -> dict[str, Any]:
    """Short values that every format carries."""
    header, added = table.run.header, {}
    if table.feedback:
        added["feedback_delay_s"] = table.feedback.delay_samples / table.run.rate_hz
    return {
        "labsync_export": export_format(table),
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
        **added,
    }


def measured_trials(table: ExportTable) -> list[dict[str, Any]]:
    """Each pair's valid trials. Rows count from 1, and the last one is included."""
    exclusions, is_plain = table.run.exclusions(), export_format(table) == 1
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
        | ({} if is_plain else _setting(table, record))
        for stretch in table.stretches
        if stretch.stage == MEASURING
        for record in stretch.records
    ]


def _setting(table: ExportTable, record: TrialRecord) -> dict[str, Any]:
    """The coupling and the potential are given only where they are scanned."""
    return {
        "electrodes": " ".join(map(str, record.pair.electrodes)),
        "coupling": record.pair.coupling,
        "potential_v": record.segment.potential_v if table.scans_potential else None,
    }


def exclusion_text(exclusions: dict[int, str], pair: int) -> str:
    return (exclusions[pair] or "no reason given") if pair in exclusions else ""


def export_variables(table: ExportTable) -> dict[str, Any]:
    """All that a binary export holds beside its samples: numbers, texts, and tables of them."""
    run, facts, trials = table.run, export_facts(table), measured_trials(table)
    return {
        **facts,
        "protocol": run.header.protocol_text,
        "profile": run.header.profile_text,
        "units": {name: UNITS[name] for name in ("time", *table.signal_names, "phases")},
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
        **dict.fromkeys(table.signal_names, (wide, np.float32)),
    }
    return {**arrays, **({"phases": (wide, np.float64)} if table.selection.phases else {})}
