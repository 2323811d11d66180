"""Writing out a run's samples, the tables, the figure and the report."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QWidget

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.gui.widgets.basics import Choice, column, label, set_role
from labsync.gui.widgets.form import form_layout, line_edit
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench
from labsync.results.export import SUFFIXES, export_run, parse_numbers, plan_export
from labsync.results.findings import Results, TrialResult
from labsync.storage.exporters.table import Selection

_FORMATS = {
    "CSV": "csv",
    "CSV with semicolons and decimal commas": "csv-semicolon",
    "HDF5": "hdf5",
    "MATLAB": "mat",
}
_CSV = "CSV (*.csv)"
#: What each output is called in the menu, the kinds of file it can be, and its name's ending.
OUTPUTS = {
    "Report": ("Web page (*.html)", "report"),
    "Figure": ("PNG (*.png);;SVG (*.svg);;PDF (*.pdf)", "figure"),
    "Table of tests": (_CSV, "comparisons"),
    "Table of trials": (_CSV, "trials"),
}


def export_results(
    bench: Workbench,
    results: Results,
    shown: TrialResult | None,
    output: str,
    paths: Sequence[Path],
) -> None:
    """Results without conditions have no bars, so their figure is the `shown` trial's."""

    def write(path: Path, progress: Progress) -> None:
        # matplotlib takes a second to load, so it is loaded on the job's thread.
        from labsync.report import results as report
        from labsync.report.bars import bar_figure
        from labsync.report.style import save_figure
        from labsync.report.trial_figure import trial_figure

        if output == "Report":
            report.write_report(results, path, progress=progress)
        elif output == "Figure":
            figure = (
                trial_figure(results, shown) if shown and not results.means else bar_figure(results)
            )
            save_figure(figure, path, replace=True)
        elif output == "Table of tests":
            report.write_comparisons_csv(results, path)
        else:
            report.write_trials_csv(results, path)

    (kinds, ending), stem = OUTPUTS[output], paths[0].stem if len(paths) == 1 else "pooled"
    bench.export(f"Export the {output.lower()}", kinds, f"{stem}_{ending}", write, paths[0].parent)


def export_samples(bench: Workbench, run_file: Path) -> None:
    form = SamplesForm(run_file)

    def choose() -> None:
        selection, format = form.selection(), form.format.value
        plan_export(run_file, "", format, selection)

        def write(path: Path, progress: Progress) -> None:
            export_run(run_file, path, format, selection, replace=True, progress=progress)

        kinds = f"{form.format.currentText()} (*{SUFFIXES[format]})"
        bench.export("Export the samples to", kinds, run_file.stem, write, run_file.parent)

    bench.sheets.present("Export the samples", form, actions=CANCEL | {"Export…": choose})


class SamplesForm(QWidget):
    def __init__(self, run_file: Path) -> None:
        super().__init__()
        self._run_file = run_file
        self.format, self.phases = Choice(_FORMATS), QCheckBox("With phases")
        self.trials, self.electrodes = (
            line_edit(empty="all, or such as 1, 3, 5-8") for _ in range(2)
        )
        self.decimate = line_edit(empty="1", tip="Each row is the mean of this many samples.")
        self.outlook = label(wrap=True)
        self.outlook.setMinimumHeight(54)
        for editor in (self.trials, self.electrodes, self.decimate):
            editor.textChanged.connect(self._foresee)
        self.format.activated.connect(self._foresee)
        self.phases.toggled.connect(self._foresee)
        fields = form_layout(
            ("Format", self.format),
            ("Trials", self.trials),
            ("Electrodes", self.electrodes),
            ("Decimate by", self.decimate),
            ("", self.phases),
        )
        self.setLayout(column(fields, self.outlook))
        self._foresee()

    def selection(self) -> Selection:
        trials, electrodes = (
            parse_numbers(editor.text(), what) if editor.text().strip() else None
            for editor, what in ((self.trials, "trials"), (self.electrodes, "electrodes"))
        )
        factor = self.decimate.text().strip() or "1"
        if not factor.isdecimal() or len(factor) > 9:
            raise InputError("Decimate by a whole number, such as 10.")
        return Selection(trials, electrodes, int(factor), self.phases.isChecked())

    def _foresee(self) -> None:
        try:
            plan = plan_export(self._run_file, "", self.format.value, self.selection())
        except InputError as error:
            text, role = str(error).removeprefix(f"{self._run_file}: "), "problem"
        else:
            size = f"{plan.rows:,} rows at {plan.rate_hz:g} Hz."
            text, role = " ".join([size, *plan.warnings]), "caution" if plan.warnings else "muted"
        self.outlook.setText(text)
        set_role(self.outlook, role)
