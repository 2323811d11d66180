"""A preview of an outside file, in which to say what each column holds."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QGridLayout, QRadioButton, QWidget

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.base.units import FREQUENCY, format_quantity, parse_quantity
from labsync.gui import theme
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    Line,
    card,
    column,
    label,
    panel,
    refill,
    row,
    scrolled,
    show_text,
)
from labsync.gui.widgets.form import line_edit
from labsync.gui.widgets.plot import Plot
from labsync.library.outside import Analysis, looks_like_table
from labsync.results.findings import Results
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.preview import Preview, PreviewColumn
from labsync.results.recordings.roles import NO_COLUMN, Assignment

_RECORDING = {"not used": "unused", "time": "time", "current": "current", "noise": "noise"}
_TABLE = {
    "not used": "skip",
    "R², uncorrelated noise": "uncorrelated",
    "R², common noise": "common",
    "R², no noise": "none",
    "pair": "pair",
    "amplitude": "amplitude",
    "condition": "condition",
    "R² of that condition": "r2",
}
_MOST_COLUMNS = 300
_FLAG = re.compile(r", as in --rate 200| \(--rate\)")


class Assign(QWidget):
    def __init__(self, paths: Sequence[Path], preview: Preview) -> None:
        super().__init__()
        self._paths, self._single = paths, preview
        self.recording, self.table = (
            QRadioButton("A recording of currents"),
            QRadioButton("A table of R² values"),
        )
        self.join = QCheckBox("Join the files by their times, as one recording")
        self.join.setChecked(sum(one.role == "current" for one in preview.columns) == 1)
        self.grouping = Choice({"in pairs, in this order": False, "as one array": True})
        self._grouping_row = panel(row(label("Currents", "muted"), self.grouping))
        self.rate = line_edit()
        self.rate.setFixedWidth(190)
        self._rate_row = panel(row(label("Sample rate", "muted"), self.rate))
        self.roles: list[Choice] = []
        self._list, self._plot = scrolled(column()), Plot("Row", "Current")
        self._plot_card, self._notes = card("", self._plot), label("", "caution", wrap=True)
        top = row(self.recording, self.table, STRETCH, self._rate_row, spacing=18)
        self.setLayout(
            column(
                top,
                row(self.join, STRETCH, self._grouping_row),
                (card("", self._list), 3),
                (self._plot_card, 2),
                self._notes,
            )
        )
        self.join.setVisible(preview.joined is not None)
        self.table.setEnabled(len(paths) == 1)
        is_table = len(paths) == 1 and looks_like_table(preview)
        (self.table if is_table else self.recording).setChecked(True)
        self.table.toggled.connect(self._offer_roles)
        self.join.toggled.connect(self._offer_roles)
        self._offer_roles()

    @property
    def _preview(self) -> Preview:
        return (self._single.joined if self.join.isChecked() else None) or self._single

    def analysis(self) -> Callable[[Progress], Results]:
        """The work that these choices ask for."""
        paths, roles = self._paths, [role.value for role in self.roles]
        if self.table.isChecked():
            if len(set(roles) - {"skip"}) < 2:
                raise InputError("Say which columns hold R² under which condition.")
            return lambda _: analyse_table(paths[0], roles)
        currents, noise, times = (
            [one.key for one in self._marked(role)] for role in ("current", "noise", "time")
        )
        if not currents:
            raise InputError("Mark two currents for each pair, or one for an electrode alone.")
        if len(times) > 1 and not self._preview.has_own_times:
            raise InputError("Mark at most one column as time.")
        time = None if self._preview.has_own_times else (times or [NO_COLUMN])[0]
        given = Assignment(currents, noise or [NO_COLUMN], time, self._rate_hz(bool(times)))
        if len(currents) > 2 and self.grouping.value:
            given = replace(given, currents=None, group=currents)
        return Analysis(paths, given, join=self._preview is not self._single)

    def _marked(self, role: str) -> list[PreviewColumn]:
        columns = zip(self._preview.columns, self.roles, strict=False)
        return [one for one, choice in columns if choice.value == role]

    def _rate_hz(self, has_time: bool) -> float | None:
        if not self.rate.text().strip():
            if self._preview.rate_hz is None and not has_time:
                raise InputError("Give the sample rate, or mark a column as time.")
            return None
        try:
            return parse_quantity(self.rate.text(), FREQUENCY)
        except ValueError as error:
            raise InputError(f"Sample rate: {error}") from None

    def _offer_roles(self) -> None:
        table, preview, grid = self.table.isChecked(), self._preview, QGridLayout()
        self.roles = []
        for place, one in enumerate(preview.columns[:_MOST_COLUMNS]):
            self.roles.append(role := Choice(_TABLE if table else _RECORDING, width=17))
            role.select("skip" if table else one.role)
            role.setEnabled(table or one.role != "time" or not preview.has_own_times)
            role.on_pick(lambda _: self._draw())
            grid.addWidget(Line(one.title, "heading"), place, 0)
            grid.addWidget(role, place, 1)
            grid.addWidget(Line("    ".join(one.cells[:5]), "muted"), place, 2)
        grid.setHorizontalSpacing(14)
        grid.setColumnMinimumWidth(0, 140)
        grid.setColumnStretch(2, 1)
        refill(self._list, column(grid, STRETCH))
        found = preview.rate_hz and f"{format_quantity(preview.rate_hz, FREQUENCY)}, from the file"
        self.rate.setPlaceholderText(found or "such as 200 Hz")
        self._rate_row.setVisible(not table)
        self._plot_card.setVisible(not table)
        notes = [
            _FLAG.sub("", text).replace(f"{preview.path.parent}{os.sep}", "")[:300]
            for text in preview.notes[:2]
        ]
        if len(self._paths) > 1 and preview is self._single:
            notes.append(f"The same goes for all {len(self._paths)} files.")
        if len(preview.columns) > _MOST_COLUMNS:
            notes.append(f"Only the first {_MOST_COLUMNS} columns are offered.")
        show_text(self._notes, "" if table else "\n".join(notes))
        self._draw()

    def _draw(self) -> None:
        self._plot.item.clear()
        marked = self._marked("current")
        for one, colour in zip(marked, theme.PAIR_COLOURS, strict=False):
            self._plot.curve(colour).setData(one.values)
        self._grouping_row.setVisible(len(marked) > 2)
        # An odd number cannot be paired.
        is_odd = len(marked) % 2 == 1
        if is_odd or not self.grouping.isEnabled():
            self.grouping.select(is_odd)
        self.grouping.setEnabled(not is_odd)
