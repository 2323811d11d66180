"""Step 2: which electrodes to pair."""

from dataclasses import replace
from itertools import cycle

from labsync.base.errors import InputError
from labsync.base.units import SHARE, format_quantity
from labsync.experiment.survey.frequencies import check_survey
from labsync.experiment.survey.onset_settings import protocol_settings
from labsync.experiment.survey.survey_program import propose_pairs
from labsync.experiment.survey.survey_text import proposal_table
from labsync.experiment.survey.survey_values import Survey, SurveySettings
from labsync.gui import theme
from labsync.gui.run.state_map import STATE_COLOURS
from labsync.gui.widgets.basics import card, label, panel, row
from labsync.gui.widgets.electrode_map import ElectrodeMap, group_fills
from labsync.gui.widgets.table import Table
from labsync.gui.widgets.task import Task
from labsync.gui.workbench import Workbench

_ADVICE = (
    "The electrodes that oscillate well are matched so that every pair's frequencies differ by "
    "as nearly this gap as can be. More pairs than can be wired at once are run in batches."
)


class PairsStep(Task):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.survey: Survey | None = None
        self.map, self.table = ElectrodeMap(), Table()
        self.table.picked.connect(self._point_out)
        gap = format_quantity(SurveySettings().frequency_gap, SHARE)
        settings = self.entries.rows(("Frequency gap", gap, ""), ("Pairs", "", "as many as fit"))
        self.arrange(
            [label(_ADVICE, wrap=True), settings],
            [self.action("Propose the pairs again", self._propose)],
            ("No pairs yet", "They are proposed as soon as the survey is done."),
            panel(row((card("", self.table), 1), (card("", self.map), 1), spacing=10)),
        )

    def show_survey(self, survey: Survey) -> None:
        self.survey = survey
        self.map.count = len(survey.electrodes)
        members = [pair.electrodes for pair in survey.proposed]
        self.map.links = [(one[0], one[1]) for one in members if len(one) == 2]
        self.map.fills = group_fills(members)
        self.map.fills |= {e.electrode: STATE_COLOURS["dead"] for e in survey.electrodes if e.flag}
        self.map.remarks = {
            e.electrode: e.flag or f"{e.frequency_hz:.5f} Hz" for e in survey.electrodes
        }
        self.map.rings = {}
        self.table.fill(*proposal_table(survey))
        self.table.selectRow(0)
        self.reveal()

    def _point_out(self, place: int) -> None:
        if place >= 0 and self.survey:
            members = self.survey.proposed[place].electrodes
            self.map.rings = dict(zip(members, cycle(theme.PAIR_COLOURS)))
            self.map.update()

    def _propose(self) -> None:
        if (survey := self.survey) is None:
            raise InputError("Survey the cell first.")
        gap, rig = self.entries.quantity("Frequency gap", SHARE), self.bench.rig.document().value
        count = self.entries.whole("Pairs") if self.entries.given("Pairs") else None
        size = protocol_settings(self.bench.protocol.last_valid.value).survey.size
        check_survey(
            SurveySettings(survey.potential_v, frequency_gap=gap, count=count, size=size), rig
        )
        self.work(
            lambda _: propose_pairs(survey.electrodes, gap, count, rig.pair_capacity, size),
            lambda proposed: self.show_survey(replace(survey, proposed=proposed)),
            "Matching the electrodes",
        )
