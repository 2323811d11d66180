"""The columns of a CSV export, which are also those of the pandas frame."""

from labsync.storage.exporters.metadata import UNITS, exclusion_text
from labsync.storage.exporters.table import ExportTable, Stretch

#: Fills text cells that have nothing to say. pandas warns about long empty stretches of text.
NOTHING = "."

Label = str | int | float | None


def sample_titles(table: ExportTable) -> list[str]:
    quantities = {"current": UNITS["currents"], "applied": UNITS["applied"]}
    if table.selection.phases:
        quantities["phase"] = UNITS["phases"]
    return ["time (s)"] + [
        f"E{electrode} {quantity} ({unit})"
        for quantity, unit in quantities.items()
        for electrode in table.electrodes
    ]


class LabelColumns:
    """Trial and stage, and for each two electrodes that form a pair, what it is doing."""

    def __init__(self, table: ExportTable) -> None:
        records = (record for stretch in table.stretches for record in stretch.records)
        self._couples = sorted({record.pair.electrodes for record in records})
        self._exclusions = table.run.exclusions()
        self._source = "simulated" if table.run.header.simulated else "measured"

    def of(self, stretch: Stretch) -> dict[str, Label]:
        labels: dict[str, Label] = {"trial": stretch.trial, "stage": stretch.stage}
        records = {record.pair.electrodes: record for record in stretch.records}
        for couple in self._couples:
            record, prefix = records.get(couple), f"E{couple[0]}-E{couple[1]}"
            labels[f"{prefix} pair"] = record.pair.number if record else None
            labels[f"{prefix} amplitude (V)"] = record.amplitude_v if record else None
            labels[f"{prefix} condition"] = record.condition if record else NOTHING
            if self._exclusions:
                reason = record and exclusion_text(self._exclusions, record.pair.number)
                labels[f"{prefix} excluded"] = reason or NOTHING
        return labels | {"source": self._source}
