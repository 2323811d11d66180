"""The switch for blind mode."""

from PySide6.QtWidgets import QCheckBox

from labsync.gui.widgets.basics import tooltip
from labsync.gui.workbench import Workbench


class BlindBox(QCheckBox):
    def __init__(self, bench: Workbench) -> None:
        super().__init__("Blind")
        self._bench = bench
        self.setToolTip(tooltip("Hide conditions, traces and results until the run has finished."))
        self.clicked.connect(self._switch)
        bench.blind_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self.setChecked(self._bench.preferences.blind)

    def _switch(self, blind: bool) -> None:
        if self._bench.blind:
            self._refresh()
            self._bench.ask_to_leave_blind()
        else:
            self._bench.set_blind(blind)
