"""Step 3: each pair's resistor, just short of locking."""

from dataclasses import replace

from labsync.base.errors import InputError
from labsync.base.units import RESISTANCE, format_quantity
from labsync.experiment.survey.onset_settings import protocol_settings
from labsync.experiment.survey.survey_text import onset_table
from labsync.experiment.survey.survey_values import Onset, OnsetSettings
from labsync.gui.prepare.measuring import measure, outlook, use_pairs
from labsync.gui.prepare.pairs import PairsStep
from labsync.gui.widgets.basics import STRETCH, Line, card, label, row
from labsync.gui.widgets.table import Table
from labsync.gui.widgets.task import Task
from labsync.gui.workbench import Workbench
from labsync.storage.run_records import Header

#: Those that a survey accepts.
_GAPS = (0.0005, 0.2)
_ADVICE = (
    "Each proposed pair is tried with a few resistors, to find the one at which it locks. A "
    "programmable resistor is set for you. Otherwise the Run page says what to wire, and waits. "
    "If the protocol couples by feedback, so does the search, and nothing is wired."
)


class OnsetStep(Task):
    def __init__(self, bench: Workbench, pairs: PairsStep) -> None:
        super().__init__(bench)
        self._pairs = pairs
        self.onset: Onset | None = None
        #: Of the run that the survey, and any onset, come from.
        self._source: Header | None = None
        self.table, self._verdict, usual = Table(), Line(role="heading"), OnsetSettings()
        settings = self.entries.rows(
            ("Coupling", f"{usual.coupling:g}", ""),
            ("First resistor", format_quantity(usual.start_ohm, RESISTANCE), ""),
        )
        share = label("The coupling is a share of that which locks the pair.", "muted", wrap=True)
        use = self.action("Use these pairs in the protocol", self._use)
        self.arrange(
            [label(_ADVICE, wrap=True), settings, share],
            [
                self.foresee(lambda: outlook(bench, self._settings())),
                self.action("Find the onset", self._start, "primary"),
            ],
            ("The onset has not been measured", "It takes the pairs of step 2."),
            card("", row(self._verdict, STRETCH, use), self.table),
        )

    def show_onset(self, onset: Onset | None, source: Header) -> None:
        self.onset, self._source = onset, source
        self.reveal(onset is not None)
        if onset:
            self._verdict.setText(
                f"A resistor was found for {len(onset.pairs)} of {len(onset.found)} pairs"
            )
            self.table.fill(*onset_table(onset))

    def _settings(self) -> OnsetSettings:
        """The network, and feedback if any, are the protocol's. So are the groups that it lists."""
        survey, protocol = self._pairs.survey, self.bench.protocol.last_valid.value
        if survey is None or not survey.proposed:
            raise InputError("There are no pairs to try. Survey the cell first.")
        wanted, size = (
            protocol_settings(protocol, len(survey.proposed)),
            len(survey.proposed[0].electrodes),
        )
        if not protocol.groups:
            fits = protocol.pairing is not None and protocol.group_size == size
            members = tuple(pair.electrodes for pair in survey.proposed)
            wanted = replace(wanted, pairs=members, weights=wanted.weights if fits else ())
        # Among pairs, the narrowest gap sets the length of each round, and so the estimate.
        gap = min(max(min(pair.gap for pair in survey.proposed), _GAPS[0]), _GAPS[1])
        gap = gap if size == 2 else wanted.survey.frequency_gap
        return replace(
            wanted,
            survey=replace(
                wanted.survey,
                potential_v=survey.potential_v,
                frequency_gap=gap,
                count=None,
                size=size,
            ),
            coupling=self.entries.number("Coupling"),
            start_ohm=self.entries.quantity("First resistor", RESISTANCE),
        )

    def _start(self) -> None:
        # The survey's seed gives the same simulated cell.
        measure(self.bench, self._settings(), self._source.seed if self._source else None)

    def _use(self) -> None:
        if self.onset and self._source and self._pairs.survey:
            use_pairs(self.bench, self.onset.pairs, self._pairs.survey.potential_v, self._source)
