"""Step 4: how many pairs, and how long."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QCheckBox

from labsync.base.phrases import TextTable, counted
from labsync.base.progress import Progress
from labsync.gui.prepare.pairs import PairsStep
from labsync.gui.widgets.basics import Choice, card, column, label, panel, show_text
from labsync.gui.widgets.table import Table
from labsync.gui.widgets.task import Task
from labsync.gui.workbench import Workbench
from labsync.planning import plan_text
from labsync.planning.pairs_needed import (
    USUAL_POWER,
    PairPlan,
    PilotPlan,
    plan_from_pilot,
    plan_pairs,
)
from labsync.planning.rehearsal import Rehearsal, rehearse

_REHEARSE, _PILOT, _EFFECT = "Rehearse the protocol", "Plan from a pilot run", "Plan for an effect"
_ADVICE = {
    _REHEARSE: "The open protocol is played many times on the simulated cell, and not recorded.",
    _PILOT: "The differences that a short run showed say how many pairs would confirm them.",
    _EFFECT: "Give the difference in R² that you expect, and its standard deviation over pairs.",
}


class PlanStep(Task):
    def __init__(self, bench: Workbench, pairs: PairsStep) -> None:
        super().__init__(bench)
        self._pairs, rows = pairs, self.entries.rows
        self.way, self._advice = Choice({way: way for way in _ADVICE}), label(wrap=True)
        self.way.on_pick(self._offer)
        self.matched = QCheckBox("Match the survey, if there is one")
        self.matched.setChecked(True)
        self._forms = {
            _REHEARSE: panel(column(rows(("Rehearsals", "100", "")), self.matched)),
            _EFFECT: panel(
                rows(("Effect", "", "such as 0.03"), ("Its spread", "", "such as 0.05"))
            ),
        }
        goal = rows(("Power", f"{USUAL_POWER:g}", ""), ("Significance", "0.05", ""))
        self.verdict, self._notes = label("", "heading", wrap=True), label("", "muted", wrap=True)
        self.tables = Table(), Table()
        self._cards = [card("", table) for table in self.tables]
        self._go = self.action("", self._plan, "primary")
        self.arrange(
            [self.way, self._advice, goal, *self._forms.values()],
            [self._go],
            ("No plan yet", "Find the chance of showing a difference, before spending a night."),
            panel(
                column(
                    card("", self.verdict, self._notes),
                    *((c, 50) for c in self._cards),
                    None,
                    spacing=10,
                )
            ),
        )
        self._offer(_REHEARSE)

    def _offer(self, way: str) -> None:
        self._advice.setText(_ADVICE[way])
        self._go.setText(
            {_REHEARSE: "Rehearse", _PILOT: "Choose the pilot…", _EFFECT: "Calculate"}[way]
        )
        for name, form in self._forms.items():
            form.setVisible(name == way)

    def _plan(self) -> None:
        entries, bench = self.entries, self.bench
        power, alpha = entries.number("Power"), entries.number("Significance")

        def from_pilot(paths: list[Path]) -> None:
            def work(progress: Progress) -> list[PilotPlan]:
                return plan_from_pilot(paths, power=power, alpha=alpha, progress=progress)

            bench.after_look(
                paths,
                "as a pilot, on the Prepare page",
                lambda: self.work(work, self._show_pilot, "Analysing the pilot"),
            )

        if self.way.value == _EFFECT:
            effect, sd = entries.number("Effect"), entries.number("Its spread")
            self.work(lambda _: plan_pairs(effect, sd, power, alpha), self._show_pairs, "Planning")
        elif self.way.value == _PILOT:
            bench.files.open("Choose the pilot", "Runs (*.labsync)", from_pilot, bench.runs_folder)
        else:
            documents, count = (
                (bench.protocol.document(), bench.rig.document()),
                entries.whole("Rehearsals"),
            )
            survey = self._pairs.survey if self.matched.isChecked() else None

            def work(progress: Progress) -> Rehearsal:
                return rehearse(
                    *documents,
                    rehearsals=count,
                    power=power,
                    alpha=alpha,
                    survey=survey,
                    progress=progress,
                )

            self.work(work, self._show_rehearsal, "Rehearsing")

    def _show_pairs(self, plan: PairPlan) -> None:
        self._show(f"{plan.pairs_needed} pairs are needed. They give a power of {plan.power:.3f}.")

    def _show_pilot(self, plans: list[PilotPlan]) -> None:
        self._show(
            "Pairs needed, by the pilot", [plan_text.PILOT_CAUTION], plan_text.pilot_table(plans)
        )

    def _show_rehearsal(self, found: Rehearsal) -> None:
        times = counted(found.rehearsals, "rehearsal")
        verdict = f"Power in {times}, and the shortest schedule that reaches {found.wanted_power:g}"
        self._show(
            verdict, found.notes, plan_text.power_table(found), plan_text.schedule_table(found)
        )

    def _show(self, verdict: str, notes: Sequence[str] = (), *tables: TextTable) -> None:
        self.verdict.setText(verdict)
        show_text(self._notes, " ".join(notes))
        for place, holder in enumerate(self._cards):
            holder.setVisible(place < len(tables))
        for table, content in zip(self.tables, tables, strict=False):
            table.fill(*content)
        self.reveal()
