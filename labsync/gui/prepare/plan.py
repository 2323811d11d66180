"""Step 4: how many pairs, and how long."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox

from labsync.base.files import whole_file
from labsync.base.phrases import TextTable, counted
from labsync.base.progress import Progress
from labsync.gui.prepare.pairs import PairsStep
from labsync.gui.widgets.basics import STRETCH, Choice, card, column, label, panel, row, show_text
from labsync.gui.widgets.files import TOML_FILES
from labsync.gui.widgets.table import Table
from labsync.gui.widgets.task import Result, Task
from labsync.gui.workbench import Workbench
from labsync.planning import plan_text
from labsync.planning.cheapest import Design
from labsync.planning.pairs_needed import USUAL_POWER, PairPlan, plan_pairs
from labsync.planning.pilot import PilotPlans, plan_from_pilot
from labsync.planning.pilot_rehearsal import rehearse_like_pilot
from labsync.planning.rehearsal import Rehearsal, rehearse

_REHEARSE, _PILOT, _EFFECT = "Rehearse the protocol", "Plan from a pilot run", "Plan for an effect"
_LIKE_PILOT = "Rehearse it like a pilot run"
_ADVICE = {
    _REHEARSE: "The open protocol is played many times on the simulated cell, and not recorded.",
    _LIKE_PILOT: "The open protocol is rehearsed with the effects and scatter that a run showed.",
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
        self._design: Design | None = None
        self._declared, self.proposal = label("", wrap=True), label("", wrap=True)
        save = self.action("Save it as a protocol…", self._save)
        self._proposed = card("", self.proposal, row(save, STRETCH))
        self.tables = Table(), Table()
        self._cards = [card("", table) for table in self.tables]
        self._go = self.action("", self._plan, "primary")
        self.arrange(
            [self.way, self._advice, goal, *self._forms.values()],
            [self._go],
            ("No plan yet", "Find the chance of showing a difference, before spending a night."),
            panel(
                column(
                    card("", self.verdict, self._declared, self._notes),
                    self._proposed,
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
            {_REHEARSE: "Rehearse", _EFFECT: "Calculate"}.get(way, "Choose the pilot…")
        )
        for name, form in self._forms.items():
            form.setVisible(name == way)

    def _plan(self) -> None:
        entries, bench, way = self.entries, self.bench, self.way.value
        power, alpha = entries.number("Power"), entries.number("Significance")
        if way == _EFFECT:
            effect, sd = entries.number("Effect"), entries.number("Its spread")
            self.work(lambda _: plan_pairs(effect, sd, power, alpha), self._show_pairs, "Planning")
        elif way == _PILOT:
            self._with_pilot(partial(plan_from_pilot, power=power, alpha=alpha), self._show_pilot)
        elif way == _LIKE_PILOT:
            documents = bench.protocol.document(), bench.rig.document()
            like = partial(rehearse_like_pilot, *documents, power=power, alpha=alpha)
            self._with_pilot(like, self._show_rehearsal)
        else:
            documents = bench.protocol.document(), bench.rig.document()
            count = entries.whole("Rehearsals")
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

    def _with_pilot(self, plan: Callable[..., Result], show: Callable[[Result], None]) -> None:
        def analyse(paths: list[Path]) -> None:
            self.work(lambda progress: plan(paths, progress=progress), show, "Analysing the pilot")

        def chosen(paths: list[Path]) -> None:
            self.bench.after_look(paths, "as a pilot, on the Prepare page", partial(analyse, paths))

        self.bench.files.open(
            "Choose the pilot", "Runs (*.labsync)", chosen, self.bench.runs_folder
        )

    def _save(self) -> None:
        bench, text = self.bench, self._design.protocol if self._design else ""

        def write(path: Path) -> None:
            with whole_file(path, replace=True) as scratch:
                scratch.write_text(text, encoding="utf-8")
            use = partial(bench.open_settings, bench.protocol, path)
            bench.notices.tell(f"Saved {path.name}.", actions={"Use this protocol": use})

        bench.files.save("Save the design as", TOML_FILES, "planned.toml", write)

    def _show_pairs(self, plan: PairPlan) -> None:
        self._show(f"{plan.pairs_needed} pairs are needed. They give a power of {plan.power:.3f}.")

    def _show_pilot(self, found: PilotPlans) -> None:
        table = plan_text.pilot_table(found.comparisons)
        self._show("Pairs needed, by the pilot", found.notes, [table], found.cheapest)

    def _show_rehearsal(self, found: Rehearsal) -> None:
        times = counted(found.rehearsals, "rehearsal")
        verdict = f"Power in {times}, and the shortest schedule that reaches {found.wanted_power:g}"
        tables = plan_text.power_table(found), plan_text.schedule_table(found)
        declared = plan_text.declared_sentence(found.declared) if found.declared else ""
        self._show(verdict, found.notes, tables, found.cheapest, declared)

    def _show(
        self,
        verdict: str,
        notes: Sequence[str] = (),
        tables: Sequence[TextTable] = (),
        design: Design | None = None,
        declared: str = "",
    ) -> None:
        self.verdict.setText(verdict)
        show_text(self._declared, declared)
        show_text(self._notes, "\n".join(notes))
        self._design = design
        self.proposal.setText(plan_text.design_sentence(design) if design else "")
        self._proposed.setVisible(design is not None)
        for place, holder in enumerate(self._cards):
            holder.setVisible(place < len(tables))
        for table, content in zip(self.tables, tables, strict=False):
            table.fill(*content)
        self.reveal()
