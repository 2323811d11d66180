"""The evidence on each trial, the choice of phase, and the tests on other trials or values."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter

from labsync.gui.widgets.basics import STRETCH, Choice, card, label, row, show_text, tooltip
from labsync.gui.widgets.table import Table
from labsync.results.findings import Results
from labsync.results.quality import QUALITY_CAPTION, quality_table
from labsync.results.result_text import variants_table

_PHASES = {"even": "even", "Hilbert, as in the paper": "hilbert", "peak to peak": "peaks"}
_PHASE_TIP = (
    "The even phase is Hilbert's, rescaled so that the waveform's shape adds nothing to R²."
)


class Quality(QSplitter):
    #: With the trial's place in the results.
    trial_wanted = Signal(int)

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=10)
        self.setObjectName("quality")
        self.table, self.variants, self.phase = Table(), Table(), Choice(_PHASES)
        self.phase.setToolTip(tooltip(_PHASE_TIP))
        self.table.activated.connect(lambda index: self.trial_wanted.emit(index.row()))
        self.table.picked.connect(self._pick)
        self._flags = label("", "caution", wrap=True)
        self._count = label("", "muted")
        self._count.setToolTip(tooltip(QUALITY_CAPTION))
        self._variants_card = card("The same tests, on other trials or values", self.variants)
        top = row(self._count, STRETCH, label("Phase", "muted"), self.phase)
        self.addWidget(card("", top, self.table, self._flags))
        self.addWidget(self._variants_card)
        self.setSizes([330, 240])

    def show_results(self, results: Results) -> None:
        self.phase.select(results.phase)
        header, rows = quality_table(results)
        marks = ["⚠" if one.flags or one.left_out else "" for one in results.trials]
        self.table.fill(("", *header), [(m, *cells) for m, cells in zip(marks, rows, strict=True)])
        self.table.selectRow(marks.index("⚠") if any(marks) else 0)
        flagged = f"{sum(map(bool, marks))} of {len(marks)} flagged" if any(marks) else "No flags"
        self._count.setText(f"{flagged}. Double-click a trial to see its traces.")
        self.variants.fill(*variants_table(results, results.variants))
        self._variants_card.setVisible(bool(results.variants and results.comparisons))

    def _pick(self, place: int) -> None:
        """The flags are the last column, and may be out of sight."""
        show_text(self._flags, self.table.cells.rows[place][-1][:400] if place >= 0 else "")
