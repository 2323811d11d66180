"""Any model of the paper: a form made from its parameters, and its plots."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QStackedWidget, QWidget

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    button,
    card,
    column,
    empty_state,
    label,
    panel,
    refill,
    row,
    scrolled,
    show_text,
    tooltip,
)
from labsync.gui.widgets.curves import Curves
from labsync.gui.widgets.form import form_layout, line_edit
from labsync.gui.workbench import Workbench
from labsync.studies.theory.catalogue import MODELS
from labsync.studies.theory.parameters import Parameter
from labsync.studies.theory.result import ModelResult

_SEED = Parameter("seed", "0", "Makes every random draw repeatable.", "integer", 0, 2**31)
_KINDS = "CSV (*.csv);;PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"


class Models(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.result: ModelResult | None = None
        self.editors: dict[str, QLineEdit | Choice] = {}
        self.model = Choice({model.title: name for name, model in MODELS.items()})
        self.model.select("phase")
        self.model.on_pick(self._offer)
        self._form, self.problem = scrolled(column()), label("", "problem", wrap=True)
        self.run, self.export = (
            button("Run the model", self._run, "primary"),
            button("Export…", self._export),
        )
        self.export.setEnabled(False)
        self.curves, self._notes, self._body = Curves(), label(wrap=True), QStackedWidget()
        self._body.addWidget(
            empty_state(
                "No model has been run", "Choose one, and run it. The values given are the paper's."
            )
        )
        self._body.addWidget(panel(column((self.curves, 1), self._notes)))
        side = card(
            "", self.model, (self._form, 1), self.problem, row(self.export, STRETCH, self.run)
        )
        side.setFixedWidth(340)
        self.setLayout(row(side, (self._body, 1), spacing=10))
        self._offer(self.model.value)

    def _offer(self, name: str) -> None:
        self.editors = {one.name: _editor(one) for one in (*MODELS[name].parameters, _SEED)}
        rows = [(key.replace("_", " ").capitalize(), one) for key, one in self.editors.items()]
        refill(self._form, column(form_layout(*rows), STRETCH))
        self.problem.hide()

    def _run(self) -> None:
        name = self.model.value
        typed = {
            k: e.value if isinstance(e, Choice) else e.text().strip()
            for k, e in self.editors.items()
        }
        given = {
            one.name: typed[one.name]
            for one in MODELS[name].parameters
            if typed[one.name] not in ("", one.default)
        }

        def work(progress: Progress) -> ModelResult:
            from labsync.studies.theory.run import run_model

            seed = int(_SEED.one(typed["seed"] or _SEED.default))
            return run_model(name, seed=seed, progress=progress, **given)

        self.problem.hide()
        self._bench.jobs.start("model", work, self._show, "Running the model", self._failed)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, InputError):
            show_text(self.problem, str(error))
        else:
            self._bench.notices.tell_error(error)

    def _show(self, result: ModelResult) -> None:
        self.result = result
        self.curves.show_plots(result.plots)
        show_text(self._notes, " ".join(result.notes))
        self._body.setCurrentIndex(1)
        self.export.setEnabled(True)

    def _export(self) -> None:
        result = self.result
        assert result is not None

        def write(path: Path, _: Progress) -> None:
            from labsync.report.model_output import save_model_result

            save_model_result(result, path, replace=True)

        self._bench.export("Export the result", _KINDS, result.model, write)


def _editor(parameter: Parameter) -> QLineEdit | Choice:
    tip = f"{parameter.help} Allowed: {parameter.allowed}."
    if parameter.kind != "choice":
        editor = line_edit(parameter.default, parameter.default or "optional", tip)
        editor.setCursorPosition(0)
        return editor
    choice = Choice({name: name for name in parameter.choices})
    choice.select(parameter.default)
    choice.setToolTip(tooltip(tip))
    return choice
