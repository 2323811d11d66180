"""Running the doctor, and showing its findings."""

import threading
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.base.units import RESISTANCE, parse_quantity
from labsync.gui.widgets.basics import STRETCH, column, label, row, scrolled
from labsync.gui.widgets.form import form_layout, line_edit
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class

if TYPE_CHECKING:
    from labsync.experiment.doctor.examine import Diagnosis

_MARKS = {"ok": ("✓", ""), "warning": ("⚠", "caution"), "failed": ("✗", "problem")}
_ADVICE = (
    "The doctor looks for the devices and instruments. Then, if you confirm that resistors stand "
    "in for the cell, it checks each channel's wiring, gain and noise."
)


class Doctor(QObject):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        self.diagnosis: Diagnosis | None = None
        bench.safe_pressed.connect(partial(bench.jobs.drop, "doctor"))

    def begin(self) -> None:
        if self._bench.control.busy:
            raise InputError("A run is under way. The doctor needs the rig to itself.")
        resistor = line_edit("1 kΩ", tip="On each channel, series resistor included.")
        if rig_class(self._bench.rig.document().value).simulated:
            self._examine(resistor.text())
            return
        actions = CANCEL | {"Start": lambda: self._examine(resistor.text())}
        parts = label(_ADVICE, wrap=True), form_layout(("Dummy resistor", resistor))
        self._bench.sheets.present("Run the doctor", *parts, actions=actions)

    def _examine(self, resistor: str) -> None:
        profile, out = self._bench.rig.document(), self._bench.runs_folder
        try:
            ohm = parse_quantity(resistor, RESISTANCE)
        except ValueError as error:
            raise InputError(str(error)) from None

        def work(progress: Progress) -> "Diagnosis":
            from labsync.experiment.doctor.examine import examine_rig

            confirm = partial(self._confirm, progress)
            return examine_rig(profile, out=out, confirm=confirm, ohm=ohm, progress=progress)

        self._bench.jobs.start("doctor", work, self._show, "Examining the rig")

    def _confirm(self, progress: Progress, question: str) -> bool:
        """On the job's thread, which waits for the sheet to go."""
        agreed, gone = threading.Event(), threading.Event()

        def ask() -> None:
            sheet = self._bench.sheets.ask(
                "Is the dummy cell in place?", question, {"Yes, apply": agreed.set}
            )
            sheet.destroyed.connect(lambda: gone.set())

        self._bench.jobs.post(ask)
        while not gone.wait(0.1):
            progress(0.2, "Waiting for your answer")
        progress(0.2, "Examining the rig")
        return agreed.is_set()

    def _show(self, diagnosis: "Diagnosis") -> None:
        self.diagnosis, rows = diagnosis, []
        for check in diagnosis.checks:
            mark, role = _MARKS.get(check.status, ("–", "muted"))
            name = label(f"{mark}  {check.name}", role)
            name.setFixedWidth(170)
            rows.append(
                row(column(name, STRETCH), (label(check.detail, role or "muted", wrap=True), 1))
            )
        statuses = {check.status for check in diagnosis.checks}
        title = "The rig is in order" if statuses == {"ok"} else "The rig is not fully confirmed"
        self._bench.sheets.present(
            title if diagnosis.ok else "The doctor found faults",
            (scrolled(column(*rows, STRETCH)), 1),
            actions={"Close": lambda: None},
            size=(820, 520),
        )
