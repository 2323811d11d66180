"""A run's raw recording, to zoom from all of it to single samples."""

import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labsync.gui import theme
from labsync.gui.results.markers import Markers
from labsync.gui.run.journal import note_field
from labsync.gui.widgets.basics import STRETCH, Choice, button, card, column, label, row
from labsync.gui.widgets.plot import Plot
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry
from labsync.library.zoom import Marks, Zoom, read_marks, zoom
from labsync.storage.run_journal import add_note

_FEWEST_SAMPLES = 10
_MOST_DOTS = 150
#: In µA or mV, so that a flat line has a range too.
_LEAST_REACH = 0.01


class Recording(QWidget):
    noted = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._jobs = bench.jobs
        self._run: RunEntry | None = None
        self._whole: Zoom | None = None
        self.shown: Zoom | None = None
        #: Set once the whole of the run has been read.
        self.ready = threading.Event()
        self.electrode, self._detail = Choice(width=5), label("", "muted")
        self.electrode.on_pick(lambda _: self._draw())
        self.currents, self.noise = (
            Plot("", "Current (µA)", zoom=True),
            Plot("", "Noise (mV)", zoom=True),
        )
        self.noise.setXLink(self.currents)
        self._curves = [
            plot.zoomable(theme.TRACE, thin_out=False) for plot in (self.currents, self.noise)
        ]
        self.currents.box.sigXRangeChanged.connect(self._moved)
        self.markers, self.note = Markers(self.currents, self.noise), note_field(self._add_note)
        hint = label("Trials are shaded. Drag to move, scroll to zoom.", "muted")
        top = row(
            self.electrode,
            self._detail,
            STRETCH,
            hint,
            button("Show all", self.show_all),
            spacing=12,
        )
        self.setLayout(column(card("", top, (self.currents, 3), (self.noise, 2), self.note)))

    def show_run(self, run: RunEntry) -> None:
        self._run, self._whole, self.shown = run, None, None
        self._jobs.drop("zoom")
        self.ready.clear()
        self.electrode.offer({f"E{n + 1}": n for n in range(run.header.electrodes)})
        least_s = _FEWEST_SAMPLES / run.header.requested_rate_hz
        for plot, curve in zip((self.currents, self.noise), self._curves, strict=True):
            curve.clear()
            plot.box.setLimits(xMin=0, xMax=max(run.duration_s, least_s), minXRange=least_s)
        self.markers.show(Marks())
        self.show_all()
        self._fetch()
        self._mark(run.path)

    def show_all(self) -> None:
        if self._run:
            self.currents.box.setXRange(0, self._run.duration_s, padding=0)

    def _mark(self, path: Path) -> None:
        self._jobs.start("marks", lambda _: read_marks(path), self.markers.show)

    def _add_note(self, text: str) -> None:
        if self._run:
            add_note(self._run.path, text)
            self._mark(self._run.path)
            self.noted.emit()

    def _moved(self) -> None:
        start_s, stop_s = self.currents.box.viewRange()[0]
        span_s = stop_s - start_s
        unit, seconds = ("h", 3600) if span_s > 7200 else ("min", 60) if span_s > 300 else ("s", 1)
        if self.noise.names[0] != (name := f"Recorded time ({unit})"):
            self.noise.name_axes(name, self.noise.names[1])
            for plot in (self.currents, self.noise):
                plot.item.getAxis("bottom").setScale(1 / seconds)
        self._fetch()

    def _fetch(self) -> None:
        """One reading at a time. Until it comes, the last one is stretched to fit."""
        if self._run is None or "zoom" in self._jobs.running:
            return
        path, (start_s, stop_s) = self._run.path, self.currents.box.viewRange()[0]
        margin_s = (stop_s - start_s) / 4
        wanted = start_s - margin_s, stop_s + margin_s
        whole = wanted[0] <= 0 and wanted[1] >= self._run.duration_s
        if whole and self._whole:
            self._take(True, None, self._whole)
        else:
            self._jobs.start(
                "zoom", lambda _: zoom(path, *wanted), partial(self._take, whole, [start_s, stop_s])
            )

    def _take(self, whole: bool, asked: list[float] | None, found: Zoom) -> None:
        self.ready.set()
        self._whole = found if whole else self._whole
        if found is not self.shown:
            self.shown = found
            self._draw()
        if asked and asked != self.currents.box.viewRange()[0]:
            self._fetch()

    def _draw(self) -> None:
        if (shown := self.shown) is None:
            return
        self.markers.name_for(self.electrode.value + 1)
        dotted = shown.samples_in_bin == 1 and len(shown.time_s) < _MOST_DOTS
        values = 1e6 * shown.currents_a, 1e3 * shown.noise_v
        plots = self.currents, self.noise
        for plot, curve, scaled in zip(plots, self._curves, values, strict=True):
            own = scaled[:, self.electrode.value]
            if len(own):
                plot.keep_in_view(float(own.min()) - _LEAST_REACH, float(own.max()) + _LEAST_REACH)
            curve.setData(shown.time_s, own, symbol="o" if dotted else None)
        binned = f"Lowest and highest of every {shown.samples_in_bin:,} samples"
        self._detail.setText(binned if shown.samples_in_bin > 1 else "Every sample, as recorded")
