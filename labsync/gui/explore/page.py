"""Hold the cell by hand, to find where it oscillates."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget

from labsync.base.conditions import COMMON, UNCORRELATED
from labsync.base.errors import InputError
from labsync.base.units import VOLTAGE
from labsync.engine.handle import RunHandle
from labsync.experiment.explore import HandSettings, adjust, start_exploring
from labsync.gui.run.state_map import StateMap
from labsync.gui.run.traces import Traces
from labsync.gui.starting import confirm_if_live, volts
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    Line,
    Page,
    button,
    card,
    empty_state,
    label,
    row,
    show_text,
)
from labsync.gui.widgets.dial import Dial
from labsync.gui.workbench import Workbench

_ADVICE = (
    "Set a potential and switch the cell on. The map shows which electrodes oscillate. If this "
    "window freezes or is closed, the cell goes to its safe state by itself."
)
_SEND_AFTER_MS = 200
_MOST_NOISE_V = 0.2


class ExplorePage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._control = bench, bench.control
        self._pair = (1, 2)
        #: The run that this page last started, and its rig. The dials say nothing of any other.
        self._own: RunHandle | None = None
        self._profile = bench.rig.last_valid.value
        self._sender = QTimer(self, interval=_SEND_AFTER_MS, singleShot=True)
        self._sender.timeout.connect(self._send)
        self.potential = Dial("Potential V0", (VOLTAGE, "V"), decimals=3, step=0.005)
        self.noise = Dial("Noise", (VOLTAGE, "mV"), decimals=0, step=0.005)
        self.noise.set_range(0, _MOST_NOISE_V)
        self.potential.vet = lambda value: self._vet(replace(self._settings(), potential_v=value))
        self.noise.vet = lambda value: self._vet(replace(self._settings(), amplitude_v=value))
        self.condition = Choice(
            {"Uncorrelated in the pair": UNCORRELATED, "Common to the pair": COMMON}
        )
        for signal in (self.potential.settled, self.noise.settled, self.condition.activated):
            signal.connect(lambda: self._sender.start())
        self.problem, self.status = label("", "problem", wrap=True), Line(role="muted")
        self.problem.hide()
        self.switch = button("", self._switch, "primary")
        self.use = button("Use this V0 in the protocol", self._use_potential)
        self.traces, self.states = Traces(bench, "explore traces"), StateMap()
        self.states.map.clicked.connect(self._choose)
        self._body = QStackedWidget()
        self._body.addWidget(empty_state("The cell is not under hand control", _ADVICE))
        self._body.addWidget(self.traces)
        dials = self.potential, self.noise, self.condition, self.problem
        side = card("", *dials, (self.states, 9), STRETCH, self.use)
        side.setFixedWidth(250)
        header = row(label("Explore", "title"), (self.status, 1), self.switch, spacing=18)
        self.fill(header, (row(side, (self._body, 1), spacing=10), 1))
        for signal in (self._control.changed, self._control.viewed, bench.rig.changed):
            signal.connect(self._refresh)
        self._fit_limits()
        self.potential.set_value(bench.protocol.last_valid.value.potential)

    @property
    def _exploring(self) -> RunHandle | None:
        return self._control.running if self._control.kind == "explore" else None

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _fit_limits(self) -> None:
        profile = self._bench.rig.last_valid.value
        self.potential.set_range(profile.limits.min_potential, profile.limits.max_potential)
        if max(self._pair) > profile.electrodes:
            self._pair = (1, 2)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        control, view = self._control, self._control.view if self._exploring else None
        self.switch.setText("Switch the cell off" if self._exploring else "Switch the cell on")
        self.switch.setEnabled(bool(self._exploring) or not control.busy)
        self._body.setCurrentIndex(view is not None)
        self.states.setVisible(view is not None)
        if view is None or view.signals is None:
            other = control.running and not self._exploring
            self.status.setText(
                "Another run holds the rig." if other else "Starting…" * control.busy
            )
            if not control.busy:
                self._fit_limits()
            return
        self.traces.show_view(view, view.signals)
        self.states.show_view(view)
        facts = [] if view.potential_v is None else [f"V0 is {view.potential_v:.3f} V"]
        facts += [f"{one.name} {one.value:.2f} {one.unit}" for one in view.readings]
        self.status.setText("  ·  ".join([*facts, *(f"⚠ {text}" for text in view.warnings)]))

    def _settings(self) -> HandSettings:
        return HandSettings(
            self.potential.value, self.noise.value, self.condition.value, self._pair
        )

    def _switch(self) -> None:
        if run := self._exploring:
            run.stop()
            return
        self.potential.as_typed()
        self.noise.as_typed()
        profile, settings = self._bench.rig.document(), self._settings()
        settings.check(profile.value)
        self.problem.hide()
        out, self._profile = self._bench.runs_folder, profile.value

        def launch() -> RunHandle:
            self._own = start_exploring(profile, settings, out)
            return self._own

        applied = [
            f"V0 = {volts(settings.potential_v)}, and then whatever you set",
            f"noise with a standard deviation of {volts(settings.amplitude_v)}",
        ]
        start = partial(self._control.start, launch)
        confirm_if_live(self._bench, profile.value, applied, start)

    def _vet(self, settings: HandSettings) -> None:
        """A refused value must not wait in its dial, to be applied with a later change."""
        if self._exploring or self._control.starting:
            settings.check(self._profile)

    def _send(self) -> None:
        problem = ""
        try:
            if run := self._exploring:
                if run is not self._own:
                    raise InputError("Another window has the cell under hand control.")
                adjust(run, self._profile, self._settings())
            elif self._control.starting:
                self._sender.start()
            else:
                self._settings().check(self._bench.rig.last_valid.value)
        except InputError as error:
            problem = f"Not applied. {error}"
        show_text(self.problem, problem)

    def _choose(self, electrode: int) -> None:
        if electrode not in self._pair:
            self._pair = (self._pair[1], electrode)
            self._send()

    def _use_potential(self) -> None:
        potential = f"{self.potential.as_typed():.12g} V"
        protocol = self._bench.protocol

        def use() -> None:
            protocol.draft.set(("potential",), potential)
            protocol.check(replaced=True)
            self._bench.notices.tell(f"The protocol now holds the cell at {potential}.")

        if protocol.draft.count("potential") > 1:
            question = f"{potential} takes the place of the protocol's scan of V0."
            self._bench.sheets.ask("Change the protocol?", question, {"Use this V0": use})
        else:
            use()
