"""The columns of a CSV export, which are also those of the pandas frame."""

from labsync.storage.exporters.metadata import QUANTITIES, UNITS, exclusion_text
from labsync.storage.exporters.table import ExportTable, Stretch

#: Fills text cells that have nothing to say. pandas warns about long empty stretches of text.
NOTHING = "."

Label = str | int | float | None


def sample_titles(table: ExportTable) -> list[str]:
    names = (*table.signal_names, *(("phases",) if table.selection.phases else ()))
    return ["time (s)"] + [
        f"E{electrode} {QUANTITIES[name]} ({UNITS[name]})"
        for name in names
        for electrode in table.electrodes
    ]


class LabelColumns:
    """Trial and stage, and for each pair or larger group, what it is doing."""

    def __init__(self, table: ExportTable) -> None:
        self._groups = sorted({record.pair.electrodes for record in table.records})
        self._scans_coupling = any(record.pair.coupling is not None for record in table.records)
        self._scans_potential = table.scans_potential
        self._exclusions = table.run.exclusions()
        self._source = "simulated" if table.run.header.simulated else "measured"

    def of(self, stretch: Stretch) -> dict[str, Label]:
        labels: dict[str, Label] = {"trial": stretch.trial, "stage": stretch.stage}
        records = {record.pair.electrodes: record for record in stretch.records}
        if self._scans_potential:
            labels["V0 (V)"] = stretch.records[0].segment.potential_v if records else None
        for group in self._groups:
            record, prefix = records.get(group), "-".join(f"E{number}" for number in group)
            labels[f"{prefix} pair"] = record.pair.number if record else None
            labels[f"{prefix} amplitude (V)"] = record.amplitude_v if record else None
            labels[f"{prefix} condition"] = record.condition if record else NOTHING
            if self._scans_coupling:
                labels[f"{prefix} coupling"] = record.pair.coupling if record else None
            if self._exclusions:
                reason = record and exclusion_text(self._exclusions, record.pair.number)
                labels[f"{prefix} excluded"] = reason or NOTHING
        return labels | {"source": self._source}
