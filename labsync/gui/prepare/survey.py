"""Step 1: each electrode's natural frequency."""

from PySide6.QtWidgets import QTabWidget

from labsync.base.units import TIME, VOLTAGE, format_quantity
from labsync.experiment.survey.frequencies import scan_potentials
from labsync.experiment.survey.onset_settings import protocol_settings
from labsync.experiment.survey.survey_text import scan_table, survey_table
from labsync.experiment.survey.survey_values import Scan, Survey, SurveySettings
from labsync.gui import theme
from labsync.gui.prepare.measuring import measure, outlook
from labsync.gui.widgets.basics import Line, card, column, label, panel
from labsync.gui.widgets.plot import Plot
from labsync.gui.widgets.table import Table
from labsync.gui.widgets.task import Task
from labsync.gui.workbench import Workbench

_SCAN = ("Scan from", "Scan to", "In steps of")
_ADVICE = "The cell is recorded without noise or resistors, to find each electrode's frequency."
_SCAN_ADVICE = "If you do not know where it oscillates, scan V0. The best potential is surveyed."


class SurveyStep(Task):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.table, self.scan, self._tables = Table(), Table(), QTabWidget()
        self._tables.setTabBarAutoHide(True)
        self._plot, self._verdict = Plot("Electrode", "Frequency (Hz)"), Line(role="heading")
        usual = format_quantity(SurveySettings().duration_s, TIME)
        settings = self.entries.rows(
            ("Potential V0", "", "as in the protocol"), ("Duration", usual, "")
        )
        scan = self.entries.rows(
            *zip(_SCAN, ("", "", "25 mV"), ("no scan", "no scan", ""), strict=True)
        )
        found = column(
            (card("", self._verdict, self._plot), 2), (card("", self._tables), 3), spacing=10
        )
        self.arrange(
            [label(_ADVICE, wrap=True), settings, label(_SCAN_ADVICE, "muted", wrap=True), scan],
            [
                self.foresee(lambda: outlook(bench, self._settings())),
                self.action(
                    "Start the survey", lambda: measure(bench, self._settings()), "primary"
                ),
            ],
            ("The cell has not been surveyed", "Start here with a fresh cell."),
            panel(found),
        )

    def show_survey(self, survey: Survey, scan: Scan | None) -> None:
        fit = [one for one in survey.electrodes if not one.flag]
        self._verdict.setText(
            f"{len(fit)} of {len(survey.electrodes)} electrodes oscillate well "
            f"at {survey.potential_v:g} V"
        )
        self._plot.item.clear()
        self._plot.points(
            [e.electrode for e in fit], [e.frequency_hz or 0 for e in fit], theme.PAIR_COLOURS[0]
        )
        self._plot.number_ticks("bottom", len(survey.electrodes))
        self.table.fill(*survey_table(survey))
        self._tables.clear()
        self._tables.addTab(self.table, "Electrodes")
        if scan:
            self.scan.fill(*scan_table(scan))
            self._tables.addTab(self.scan, "Scan of V0")
        self.reveal()

    def _settings(self) -> SurveySettings:
        wanted = protocol_settings(self.bench.protocol.last_valid.value).survey
        entries, potential_v = self.entries, wanted.potential_v
        if entries.given("Potential V0"):
            potential_v = entries.quantity("Potential V0", VOLTAGE)
        scan_v: tuple[float, ...] = ()
        if any(map(entries.given, _SCAN[:2])):
            scan_v = scan_potentials(*(entries.quantity(name, VOLTAGE) for name in _SCAN))
        duration_s = entries.quantity("Duration", TIME)
        return SurveySettings(potential_v, duration_s, scan_v=scan_v, size=wanted.size)
