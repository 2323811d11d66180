"""Any model of the paper: a form made from its parameters, and its plots."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.base.units import split_values
from labsync.gui.widgets.basics import Choice, column, label, panel, row, show_text, tooltip
from labsync.gui.widgets.curves import Curves
from labsync.gui.widgets.form import form_layout, line_edit
from labsync.gui.widgets.task import Task
from labsync.gui.workbench import Workbench
from labsync.theory.catalogue import MODELS
from labsync.theory.model_result import ModelResult
from labsync.theory.parameters import Parameter

_SEED = Parameter("seed", "0", "Makes every random draw repeatable.", "integer", 0, 2**31)
_KINDS = "CSV (*.csv);;PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"


class Models(Task):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.result: ModelResult | None = None
        self.editors: dict[str, QLineEdit | Choice] = {}
        self.model = Choice({model.title: name for name, model in MODELS.items()})
        self.model.select("phase")
        self.model.on_pick(self._offer)
        self._form = QWidget()
        self._holder = column(self._form)
        self.export = self.action("Export…", self._export)
        self.export.setEnabled(False)
        self.curves, self._notes = Curves(), label(wrap=True)
        self.arrange(
            [self.model, self._holder],
            [row(self.export, (self.action("Run the model", self._run, "primary"), 1))],
            ("No model has been run", "Choose one, and run it. It starts with the paper's values."),
            panel(column((self.curves, 1), self._notes)),
        )
        self._offer(self.model.value)

    def _offer(self, name: str) -> None:
        self.editors = {one.name: _editor(one) for one in (*MODELS[name].parameters, _SEED)}
        rows = [(key.replace("_", " ").capitalize(), one) for key, one in self.editors.items()]
        old, self._form = self._form, panel(form_layout(*rows))
        self._holder.replaceWidget(old, self._form)
        old.hide()
        old.deleteLater()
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
        for one in MODELS[name].parameters:
            if one.name in given and one.kind in ("number", "integer"):
                try:
                    whole = one.kind == "integer"
                    given[one.name] = split_values(
                        given[one.name], comma="parts" if whole else "either"
                    )
                except ValueError as error:
                    raise InputError(f"{one.name}: {error}") from None
        seed = int(_SEED.one(typed["seed"] or _SEED.default))

        def work(progress: Progress) -> ModelResult:
            from labsync.theory.model_run import run_model

            return run_model(name, seed=seed, progress=progress, **given)

        self.work(work, self._show, "Running the model")

    def _show(self, result: ModelResult) -> None:
        self.result = result
        self.curves.show_plots(result.plots)
        show_text(self._notes, " ".join(result.notes))
        self.export.setEnabled(True)
        self.reveal()

    def _export(self) -> None:
        result = self.result
        assert result is not None

        def write(path: Path, _: Progress) -> None:
            from labsync.report.model_output import save_model_result

            save_model_result(result, path, replace=True)

        self.bench.export("Export the result", _KINDS, result.model, write)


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
