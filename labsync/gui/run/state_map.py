"""The map of a run: each electrode coloured by its state, and the pair that is looked at."""

from PySide6.QtWidgets import QWidget

from labsync.gui import theme
from labsync.gui.widgets.basics import column
from labsync.gui.widgets.electrode_map import ElectrodeMap
from labsync.gui.widgets.legend import Legend
from labsync.results.live.view import LiveView

STATE_COLOURS = {
    "oscillating": "#4F77B0",
    "not oscillating": "#B9C0CA",
    "clipped": "#F5B301",
    "dead": "#C4161C",
}


class StateMap(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.map, self._legend = ElectrodeMap(130), Legend(wrap=True)
        self.setMaximumHeight(250)
        self.setLayout(column((self.map, 1), self._legend, spacing=4))

    def show_view(self, view: LiveView) -> None:
        health, shown = dict(enumerate(view.health, 1)), self.map
        shown.count = len(health)
        focused = [pair for pair in view.pairs if set(view.focused) <= set(pair.electrodes)]
        shown.show_network((link.source, link.target) for pair in focused for link in pair.links)
        shown.fills = {n: STATE_COLOURS[h.state] for n, h in health.items() if h.state != "unknown"}
        shown.rings = (
            dict(zip(view.focused, theme.PAIR_COLOURS, strict=True)) if view.signals else {}
        )
        remarks = {
            n: h.state + (f", {h.frequency_hz:.3f} Hz" if h.frequency_hz else "")
            for n, h in health.items()
        }
        for pair in view.pairs:
            for n in pair.electrodes:
                remarks[n] += f". It belongs to {pair.label}. Click to see it."
        shown.remarks = remarks
        states = [one.state for one in view.health]
        self._legend.name(
            {f"{states.count(s)} {s}": colour for s, colour in STATE_COLOURS.items() if s in states}
            or {"not known yet": theme.colours().edge}
        )
