"""A run's fitted phase model, and the R² that it predicts."""

from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QStackedWidget

from labsync.base.conditions import NONE, condition_colours
from labsync.base.progress import Progress
from labsync.gui import theme
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    button,
    card,
    column,
    empty_state,
    label,
    panel,
    prose,
    row,
)
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import PHASE_TICKS, Plot, Shading
from labsync.gui.workbench import Workbench
from labsync.results.predict.predicted import Prediction

_KEY = (
    "Lines are predicted, with 95 % bands (dotted: from phases alone), and dots measured. The "
    "order changes at a dashed line. In the shade, the noise is too strong for the model."
)
_ADVICE = (
    "From this run's noise and currents, labsync fits each electrode's phase sensitivity and each "
    "pair's coupling. It then predicts R² at other amplitudes, and proposes the next one to try."
)


class Predicted(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._run_file = bench, Path()
        self.prediction: Prediction | None = None
        self._r2, self._legend, self.words = Plot("Noise amplitude (mV)", "R²"), Legend(), prose()
        self._sensitivity, self._coupling = (
            Plot("Phase θ (rad)", "g (rad/V/s)"),
            Plot("Phase difference φ (rad)", "dφ/dt (rad/s)"),
        )
        for plot in (self._sensitivity, self._coupling):
            plot.set_ticks("bottom", PHASE_TICKS)
        self._too_strong = Shading(self._r2)
        self.pair, self._electrodes = Choice(width=7), Legend()
        self.pair.on_pick(self._draw_pair)
        key = label(_KEY, "muted", wrap=True)
        curves = card("", row(self._legend, STRETCH), key, (self._r2, 1))
        functions = card(
            "", row(self.pair, self._electrodes, STRETCH), self._sensitivity, self._coupling
        )
        words = card("", row((self.words, 1), column(button("Export…", self._export), STRETCH)))
        left = column((curves, 7), (words, 3), spacing=10)
        self._for_pairs = curves, functions
        self.addWidget(
            empty_state(
                "What would other noise do?", _ADVICE, button("Predict", self._predict, "primary")
            )
        )
        self.addWidget(panel(row((left, 5), (functions, 3), spacing=10)))

    def offer(self, run_file: Path) -> None:
        self._run_file, self.prediction = run_file, None
        self._bench.jobs.drop("predict")
        self.setCurrentIndex(0)

    def _predict(self) -> None:
        run_file = self._run_file

        def work(progress: Progress) -> Prediction:
            from labsync.results.predict.prediction import predict

            return predict(run_file, progress=progress)

        self._bench.jobs.start("predict", work, self._show, "Predicting")

    def _show(self, found: Prediction) -> None:
        self.prediction = found
        self.words.setPlainText(
            "\n".join(
                [*(f"•  {text}" for text in found.notes), *(f"⚠ {text}" for text in found.warnings)]
            )
        )
        for part in self._for_pairs:
            part.setVisible(bool(found.pairs))
        if found.pairs:
            self._draw_r2(found)
        self.setCurrentIndex(1)

    def _draw_r2(self, found: Prediction) -> None:
        colours = condition_colours(found.r2)
        self._r2.item.clear()
        for name, r2 in found.r2.items():
            band = found.r2_intervals[name]
            self._r2.band(1e3 * found.amplitudes_v, band.low, band.high, colours[name])
            self._r2.curve(colours[name], 2).setData(1e3 * found.amplitudes_v, r2)
            if found.keeps_amplitudes:
                alone = self._r2.curve(colours[name], 1.5, dotted=True)
                alone.setData(1e3 * found.amplitudes_v, found.phase_only_r2[name])
        for check in found.checks:
            millivolts = 0 if check.condition == NONE else 1e3 * check.amplitude_v
            error = np.array([check.standard_error or 0])
            self._r2.points([millivolts], [check.measured], colours[check.condition], error)
        for crossing in found.crossings:
            self._r2.mark(1e3 * crossing.amplitude_v)
        beyond_mv = 1e3 * np.array([found.valid_to_v, found.amplitudes_v[-1]])
        self._too_strong.cover(np.maximum.accumulate(beyond_mv)[None])
        self._legend.name(colours)
        self.pair.offer({pair.label: place for place, pair in enumerate(found.pairs)})
        self._draw_pair(0)

    def _draw_pair(self, place: int) -> None:
        if self.prediction is None:
            return
        pair, phases = self.prediction.pairs[place], self.prediction.phases_rad
        plots = self._sensitivity, self._sensitivity, self._coupling
        for plot in plots:
            plot.item.clear()
        bands, colours = (*pair.sensitivities, pair.coupling), (*theme.PAIR_COLOURS, theme.TRACE)
        for plot, band, colour in zip(plots, bands, colours, strict=True):
            plot.band(phases, band.low, band.high, colour)
            plot.curve(colour, 1.5).setData(phases, band.values)
        self._electrodes.name({f"E{n}": c for n, c in zip(pair.electrodes, colours, strict=False)})

    def _export(self) -> None:
        found = self.prediction
        assert found is not None

        def write(path: Path, _: Progress) -> None:
            from labsync.report.prediction import write_prediction

            write_prediction(found, path)

        name = f"{self._run_file.stem}_prediction"
        self._bench.export(
            "Export the prediction", "Web page (*.html)", name, write, self._run_file.parent
        )
