"""Whether the cell is on, in the top bar and in the window's title."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel

from labsync.gui.endings import Endings
from labsync.gui.widgets.basics import set_role, tooltip
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class

_NOT_CHECKED = (
    "No run drives this rig, but it has not been seen in its safe state since the app was "
    "opened. Safe state sets and confirms it."
)


class CellBadge(QLabel):
    """It says "off" of a real cell only when the safe state was confirmed."""

    titled = Signal(str)

    def __init__(self, bench: Workbench, endings: Endings) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self._bench, self._endings = bench, endings
        self.setFixedHeight(24)
        control = bench.control
        for signal in (bench.rig.changed, control.changed, control.viewed, endings.changed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        text, role, tip = self._state()
        if text != self.text():
            self.setText(text)
            self.setToolTip(tooltip(tip))
            set_role(self, role)
            self.titled.emit("labsync" if role == "off" else f"{text} – labsync")

    def _state(self) -> tuple[str, str, str]:
        control, rig = self._bench.control, self._bench.rig.last_valid
        if control.running and control.view_failed:
            return "CELL MAY BE ON", "doubt", "A run holds the rig, and its file cannot be read."
        if live := [other.rig_name for other in control.others if not other.simulated]:
            return "ANOTHER RUN HAS A LIVE CELL", "doubt", f"It drives “{live[0]}”."
        if control.running and (view := control.view):
            if view.live.cell_on:
                volts = "" if view.potential_v is None else f"  {view.potential_v:.3f} V"
                return f"CELL ON{volts}", "on", "V0, without the noise."
            if view.live.phase in ("asking", "waiting"):
                return "CELL OFF, RUN WAITING", "off", "The run switches it on when it goes on."
        if control.busy:
            return "CELL SWITCHING", "on", "A run holds the rig."
        if self._endings.doubted:
            return "CELL MAY BE ON", "doubt", "Its safe state could not be confirmed."
        if rig_class(rig.value).simulated or rig.text in self._endings.confirmed:
            return "CELL OFF", "off", "It is in its safe state."
        return "CELL NOT CHECKED", "off", _NOT_CHECKED
