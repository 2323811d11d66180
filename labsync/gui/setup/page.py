"""Choose and edit a protocol and a rig, see the schedule that they make, and start it."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QTabWidget

from labsync.base.phrases import counted
from labsync.base.settings import Problem, SettingsError
from labsync.base.units import format_bytes, format_duration
from labsync.experiment.check import Outline, check_protocol
from labsync.experiment.editing import Draft
from labsync.gui.setup import fields
from labsync.gui.setup.file_bar import FileBar
from labsync.gui.setup.network import NetworkTab
from labsync.gui.setup.pairs import PairsCard
from labsync.gui.setup.rig_tabs import RigTabs
from labsync.gui.starting import finish_time, start_or_queue
from labsync.gui.widgets.basics import (
    STRETCH,
    Line,
    Page,
    button,
    card,
    column,
    label,
    panel,
    row,
    scrolled,
    set_role,
    show_text,
    tooltip,
)
from labsync.gui.widgets.form import Form, with_key
from labsync.gui.widgets.timeline import Timeline
from labsync.gui.workbench import Workbench
from labsync.protocol.schema import Protocol

_CLOCK_MS = 30_000
_BLIND = "Hide the next run's conditions, traces and results until it has finished."


class SetupPage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.protocol_form, self.rig = Form(bench.protocol), RigTabs(bench)
        self.rig_form = self.rig.form
        self.protocol_bar, self.rig_bar = FileBar(bench, bench.protocol), FileBar(bench, bench.rig)
        self.pairs = PairsCard(bench, self.protocol_form, self._show_network)
        self.network, self._network_wanted = NetworkTab(bench), False
        self.tabs = QTabWidget()
        self.tabs.addTab(scrolled(self._protocol_cards()), "Protocol")
        self.tabs.addTab(self.network, "Network")
        self.tabs.addTab(self.rig.settings, "Rig")
        self.tabs.addTab(self.rig.table, "Electrodes")
        self.tabs.currentChanged.connect(self._change_tab)
        self.rig.doctor.measured.connect(self._show_electrodes)
        self._outline: Outline | None = None
        self.timeline, self.summary = Timeline(65), Line(role="heading")
        self.remarks = label(wrap=True)
        self.start = button("Start the run", partial(start_or_queue, bench), "primary")
        self.blind = QCheckBox("Blind")
        self.blind.setToolTip(tooltip(_BLIND))
        self.blind.setChecked(bench.preferences.blind)
        self.blind.toggled.connect(self._set_blind)
        footer = card(
            "",
            row(self.summary, self.timeline.legend, STRETCH, self.blind, self.start, spacing=18),
            self.timeline,
            self.remarks,
        )
        header = row(label("Set up", "title"), STRETCH, self.protocol_bar, self.rig_bar, spacing=24)
        self.fill(header, (self.tabs, 1), footer)
        for signal in (
            bench.protocol.changed,
            bench.rig.changed,
            bench.control.changed,
        ):
            signal.connect(self._check)
        clock = QTimer(self, interval=_CLOCK_MS)
        clock.timeout.connect(self._renew_clock)
        clock.start()
        self._check()

    def _protocol_cards(self) -> QBoxLayout:
        rows = self.protocol_form.rows
        left = column(
            card("Experiment", rows(*fields.EXPERIMENT)),
            (card("Schedule", rows(*fields.SCHEDULE), STRETCH), 1),
            spacing=10,
        )
        noise = card("Noise", rows(*fields.NOISE), STRETCH)
        cards = panel(row((left, 1), (noise, 1), (self.pairs, 1), spacing=10))
        cards.setMaximumHeight(560)
        return column((cards, 99), STRETCH, spacing=0)

    def _change_tab(self, place: int) -> None:
        of_rig = self.tabs.widget(place) in (self.rig.settings, self.rig.table)
        for widget in (self.timeline, self.timeline.legend):
            widget.setHidden(of_rig)  # Its forms need the room.
        if of_rig:
            self.rig.devices.find_once()

    def _show_network(self) -> None:
        self._network_wanted = True
        self._check()
        self.tabs.setCurrentWidget(self.network)

    def _show_electrodes(self) -> None:
        self._check()
        self.tabs.setCurrentWidget(self.rig.table)

    def _set_blind(self, blind: bool) -> None:
        self._bench.preferences.blind = blind
        self._check()

    def _check(self) -> None:
        bench, outline = self._bench, None
        problems = bench.protocol.problems
        if not problems and not bench.rig.problems:
            try:
                outline = check_protocol(bench.protocol.last_valid, bench.rig.last_valid)
            except SettingsError as error:
                problems = error.problems
        basic = self.network.point_at(problems)
        homeless = self.protocol_form.point_at(self.pairs.point_at(basic))
        unplaced, in_form = self.rig.point_at(bench.rig.problems)
        homeless += unplaced
        wrong = {
            "Protocol": basic,
            "Network": len(basic) < len(problems),
            "Rig": in_form,
            "Electrodes": self.rig.electrodes.has_problems,
        }
        for index, name in enumerate(wrong):
            self.tabs.setTabText(index, f"{name} ⚠" if wrong[name] else name)
        self._network_wanted |= _has_network(bench.protocol.draft)
        self.tabs.setTabVisible(1, self._network_wanted)
        self.tabs.setTabVisible(3, self.rig.wired or self.rig.doctor.diagnosis is not None)
        self._show_outline(outline, homeless)

    def _show_outline(self, outline: Outline | None, homeless: list[Problem]) -> None:
        bench, self._outline = self._bench, outline
        self.start.setText("Add to the queue" if bench.control.scheduled else "Start the run")
        self.network.delay_note.setText(outline.feedback_note if outline else "")
        self.start.setEnabled(outline is not None and not bench.control.starting)
        steps = tuple(step for batch in outline.batches for step in batch.steps) if outline else ()
        self.timeline.show_steps(steps, blind=bench.preferences.blind)
        set_role(self.remarks, "caution" if outline else "problem")
        if outline is None:
            self.summary.setText("Mend what is marked to see the schedule")
            show_text(self.remarks, "\n".join(map(with_key, homeless[:3])))
            return
        protocol = bench.protocol.last_valid.value
        self.summary.setText("  ·  ".join(_facts(protocol, outline)))
        self._renew_clock()

    def _renew_clock(self) -> None:
        if (outline := self._outline) is None:
            return
        times = []
        if outline.preparation_s:
            first = format_duration(60 * round(outline.preparation_s / 60))
            times.append(f"It takes {outline.span.text}, with about {first} to find the coupling.")
        if not outline.simulated:
            if not self._bench.control.busy:
                times.append(f"Started now, it ends at {finish_time(outline.span)}.")
            times.append(outline.attendance)
        show_text(self.remarks, "\n".join(filter(None, [*outline.warnings[:2], " ".join(times)])))


def _has_network(draft: Draft) -> bool:
    paths = ("groups",), ("feedback",), ("pairing", "size"), ("pairing", "network")
    return any(draft.get(path) is not None for path in paths)


def _facts(protocol: Protocol, outline: Outline) -> list[str]:
    facts = [
        format_duration(outline.duration_s),
        counted(max(protocol.pair_counts), "pair" if protocol.group_size == 2 else "group"),
        counted(sum(len(batch.steps) for batch in outline.batches), "trial"),
    ]
    if protocol.scan_points > 1:
        facts.append(
            counted(protocol.scan_points, "coupling" if protocol.couplings else "potential")
        )
    if protocol.feedback:
        facts.append("by feedback")
    if protocol.test:
        facts.append("may stop early" if protocol.test.looks > 1 else "a declared test")
    return [*facts, f"{format_bytes(outline.disk_bytes)} on disk"]
