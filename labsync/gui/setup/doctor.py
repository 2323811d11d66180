"""Running the doctor, and showing its findings."""

import json
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.progress import Progress
from labsync.base.settings import Document
from labsync.base.units import CURRENT, FREQUENCY, RESISTANCE, format_quantity, parse_quantity
from labsync.gui.setup.electrodes import Electrodes
from labsync.gui.widgets.basics import STRETCH, Line, button, column, label, row, scrolled
from labsync.gui.widgets.form import form_layout, line_edit, without_quotes
from labsync.gui.widgets.notices import Actions
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.experiment.doctor.diagnosis import Diagnosis

_MARKS = {"ok": ("✓", ""), "warning": ("⚠", "caution"), "failed": ("✗", "problem")}
_ADVICE = (
    "The doctor looks for the devices and instruments. Then, if you confirm that resistors stand "
    "in for the cell, it checks each channel's wiring, gain and noise."
)


_CALIBRATE = (
    "The inputs get the gains, signs and offsets that were measured. The rig's file changes only "
    "when you save it."
)
_EMULATED = "This rig is emulated. The result says nothing about any hardware."


class Doctor(QWidget):
    """As a widget, it is the line under the table of electrodes."""

    #: The electrodes have their verdicts.
    measured = Signal()

    def __init__(self, bench: Workbench, electrodes: Electrodes) -> None:
        super().__init__()
        self._bench, self._electrodes = bench, electrodes
        self.diagnosis: Diagnosis | None = None
        self._examined = bench.rig.last_valid
        self._verdict = Line(role="muted")
        self._findings = button("All findings", self._present)
        examine = button("Run the doctor", self.begin)
        self.setLayout(row(examine, self._findings, (self._verdict, 1)))
        bench.safe_pressed.connect(partial(bench.jobs.drop, "doctor"))
        bench.rig.changed.connect(self._refresh)
        self._refresh()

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
            raise InputError(without_quotes(str(error))) from None

        def work(progress: Progress) -> "Diagnosis":
            from labsync.experiment.doctor.examine import examine_rig

            confirm = partial(self._confirm, progress)
            return examine_rig(profile, out=out, confirm=confirm, ohm=ohm, progress=progress)

        self._bench.jobs.start("doctor", work, partial(self._take, profile), "Examining the rig")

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

    def _take(self, profile: Document[Profile], diagnosis: "Diagnosis") -> None:
        self.diagnosis, self._examined = diagnosis, profile
        self._refresh()
        if diagnosis.electrodes:
            self.measured.emit()
        self._present()

    def _refresh(self) -> None:
        found, rig = self.diagnosis, self._bench.rig
        if found and rig.draft.typed(("name",)) != found.rig:
            found = None
        self._findings.setVisible(found is not None)
        self._electrodes.show_verdicts(_verdicts(found) if found else {})
        words = [f"{_title(found)}."] if found else []
        if found and rig.draft.text != self._examined.text:
            words.insert(0, "Before the latest changes:")
        self._verdict.setText(" ".join(words))

    def _present(self) -> None:
        if (diagnosis := self.diagnosis) is None:
            return
        rows = []
        for check in diagnosis.checks:
            mark, role = _MARKS.get(check.status, ("–", "muted"))
            name = label(f"{mark}  {check.name}", role)
            name.setFixedWidth(170)
            rows.append(
                row(column(name, STRETCH), (label(check.detail, role or "muted", wrap=True), 1))
            )
        actions: Actions = {"Save…": partial(self._save, diagnosis), "Close": lambda: None}
        unchanged = self._bench.rig.draft.text == self._examined.text
        if diagnosis.channels and self._examined.value.inputs and unchanged:
            actions = {
                "Take over what it measured…": partial(self._calibrate, diagnosis),
                **actions,
            }
        self._bench.sheets.present(
            _title(diagnosis),
            *[label(_EMULATED, "caution", wrap=True)] * diagnosis.emulated,
            (scrolled(column(*rows, STRETCH)), 1),
            actions=actions,
            size=(820, 520),
        )

    def _calibrate(self, diagnosis: "Diagnosis") -> None:
        from labsync.experiment.doctor.calibration import calibrated_profile, calibration_cautions

        text = calibrated_profile(self._examined, diagnosis)
        words = "\n\n".join([_CALIBRATE, *calibration_cautions(self._examined, diagnosis)])
        take = partial(self._bench.rig.replace_text, text)
        self._bench.sheets.ask("Change the rig?", words, {"Change it": take})

    def _save(self, diagnosis: "Diagnosis") -> None:
        def write(path: Path, _: Progress) -> None:
            as_json = path.suffix.lower() == ".json"
            text = json.dumps(diagnosis.as_json(), indent=1) if as_json else _as_text(diagnosis)
            with whole_file(path, replace=True) as scratch:
                scratch.write_text(f"{text}\n", encoding="utf-8")

        folder = diagnosis.run_file.parent if diagnosis.run_file else None
        kinds = "Text (*.txt);;JSON (*.json)"
        self._bench.export("Save the doctor's findings", kinds, "doctor", write, folder)


def _title(diagnosis: "Diagnosis") -> str:
    if not diagnosis.ok:
        return f"The doctor found faults{' in the emulated rig' * diagnosis.emulated}"
    confirmed = all(check.status == "ok" for check in diagnosis.checks)
    rig = "The emulated rig" if diagnosis.emulated else "The rig"
    return f"{rig} is in order" if confirmed else f"{rig} is not fully confirmed"


def _verdicts(diagnosis: "Diagnosis") -> dict[int, tuple[str, str]]:
    rows: dict[int, tuple[str, str]] = {}
    for verdict, one in zip(diagnosis.electrodes, diagnosis.channels, strict=True):
        figures = [
            f"gain {one.gain:+.3f}",
            f"offset {format_quantity(one.offset_a, CURRENT, 2)}",
            f"noise {format_quantity(one.noise_floor_a, CURRENT, 2)}",
        ]
        if one.lag_samples is not None:
            figures.append(f"lag {one.lag_samples}")
        if one.mains_a is not None:
            figures.append(f"mains {format_quantity(one.mains_a, CURRENT, 2)}")
        if one.bandwidth_hz is not None:
            figures.append(f"bandwidth {format_quantity(one.bandwidth_hz, FREQUENCY, 2)}")
        words = "; ".join([*verdict.findings, ", ".join(figures)])
        rows[verdict.electrode] = verdict.status, f"{_MARKS.get(verdict.status, '–')[0]} {words}"
    return rows


def _as_text(diagnosis: "Diagnosis") -> str:
    lines = [f"{diagnosis.rig}: {_title(diagnosis)}.", *[_EMULATED] * diagnosis.emulated, ""]
    lines += [f"{check.status}: {check.name}. {check.detail}" for check in diagnosis.checks]
    lines += ["", *(f"E{number} {text}" for number, (_, text) in _verdicts(diagnosis).items())]
    if diagnosis.run_file:
        lines += ["", f"Recorded in {diagnosis.run_file}"]
    return "\n".join(lines)
