"""A preview of an outside file, in which to say what each column holds."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QGridLayout, QRadioButton, QWidget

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
    row,
    scrolled,
    show_text,
)
from labsync.gui.widgets.form import line_edit
from labsync.gui.widgets.plot import Plot
from labsync.library.outside import looks_like_table
from labsync.results.findings import Results
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.preview import Preview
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


class Assign(QWidget):
    def __init__(self, paths: Sequence[Path], preview: Preview) -> None:
        super().__init__()
        self._paths, self._preview = paths, preview
        self._columns = preview.columns[:_MOST_COLUMNS]
        self.recording, self.table = (
            QRadioButton("A recording of currents"),
            QRadioButton("A table of R² values"),
        )
        found = preview.rate_hz and f"{format_quantity(preview.rate_hz, FREQUENCY)}, from the file"
        self.rate = line_edit(empty=found or "such as 200 Hz")
        self.rate.setFixedWidth(190)
        self._rate_row = panel(row(label("Sample rate", "muted"), self.rate))
        self.roles, grid = [Choice(width=17) for _ in self._columns], QGridLayout()
        for place, (one, role) in enumerate(zip(self._columns, self.roles, strict=True)):
            role.on_pick(lambda _: self._draw())
            grid.addWidget(Line(one.title, "heading"), place, 0)
            grid.addWidget(role, place, 1)
            grid.addWidget(Line("    ".join(one.cells[:5]), "muted"), place, 2)
        grid.setHorizontalSpacing(14)
        grid.setColumnMinimumWidth(0, 140)
        grid.setColumnStretch(2, 1)
        self._plot = Plot("Row", "Current (as saved)")
        self._plot_card, notes = card("", self._plot), label("", "caution", wrap=True)
        others = [f"The same goes for all {len(paths)} files."] * (len(paths) > 1)
        if len(preview.columns) > _MOST_COLUMNS:
            others.append(f"Only the first {_MOST_COLUMNS} columns are offered.")
        self._notes = "\n".join(text[:300] for text in (*preview.notes[:2], *others))
        self._note_label = notes
        top = row(self.recording, self.table, STRETCH, self._rate_row, spacing=18)
        self.setLayout(
            column(top, (card("", scrolled(column(grid, STRETCH))), 3), (self._plot_card, 2), notes)
        )
        self.table.setEnabled(len(paths) == 1)
        (
            self.table if len(paths) == 1 and looks_like_table(preview) else self.recording
        ).setChecked(True)
        self.table.toggled.connect(self._offer_roles)
        self._offer_roles()

    def analysis(self) -> Callable[[Progress], Results]:
        """The work that these choices ask for."""
        paths, roles = self._paths, [role.value for role in self.roles]
        if self.table.isChecked():
            if len(set(roles) - {"skip"}) < 2:
                raise InputError("Say which columns hold R² under which condition.")
            return lambda _: analyse_table(paths[0], roles)
        keys = {
            name: [one.key for one, role in zip(self._columns, roles, strict=True) if role == name]
            for name in _RECORDING.values()
        }
        if not keys["current"] or len(keys["current"]) % 2 or len(keys["time"]) > 1:
            raise InputError("Mark two currents for each pair, and at most one column as time.")
        time = (keys["time"] or [NO_COLUMN])[0]
        assignment = Assignment(
            keys["current"], keys["noise"] or [NO_COLUMN], time, self._rate_hz(time)
        )
        return lambda progress: analyse_files(paths, assignment, progress=progress)

    def _rate_hz(self, time: str) -> float | None:
        if not self.rate.text().strip():
            if self._preview.rate_hz is None and time == NO_COLUMN:
                raise InputError("Give the sample rate, or mark a column as time.")
            return None
        try:
            return parse_quantity(self.rate.text(), FREQUENCY)
        except ValueError as error:
            raise InputError(f"Sample rate: {error}") from None

    def _offer_roles(self) -> None:
        table = self.table.isChecked()
        for one, role in zip(self._columns, self.roles, strict=True):
            role.offer(_TABLE if table else _RECORDING)
            role.select("skip" if table else one.role)
        self._rate_row.setVisible(not table)
        self._plot_card.setVisible(not table)
        show_text(self._note_label, "" if table else self._notes)
        self._draw()

    def _draw(self) -> None:
        self._plot.item.clear()
        marked = [
            c for c, role in zip(self._columns, self.roles, strict=True) if role.value == "current"
        ]
        for one, colour in zip(marked, theme.PAIR_COLOURS, strict=False):
            self._plot.curve(colour).setData(one.values)
