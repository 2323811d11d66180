"""The rig's two tabs: its settings, and its electrodes."""

from collections.abc import Iterable

from PySide6.QtWidgets import QBoxLayout

from labsync.base.settings import Problem
from labsync.gui.setup import fields
from labsync.gui.setup.devices import Devices
from labsync.gui.setup.doctor import Doctor
from labsync.gui.setup.electrodes import Electrodes
from labsync.gui.widgets.basics import STRETCH, button, card, column, label, row, scrolled
from labsync.gui.widgets.form import Form
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class

_DOCTOR = "Checks the devices, and each channel against a dummy cell."


class RigTabs:
    def __init__(self, bench: Workbench) -> None:
        self._rig = bench.rig
        self.form, self.electrodes = Form(bench.rig), Electrodes(bench.rig)
        self.doctor = Doctor(bench, self.electrodes)
        self.devices = Devices(bench, self.form, self.electrodes)
        self.settings = scrolled(self._cards())
        self.table = card("", (self.electrodes, 1), self.doctor)
        self.form.offer("backend", fields.BACK_ENDS)

    @property
    def wired(self) -> bool:
        return self._rig.draft.typed(("backend",)).lower() != "simulated"

    def point_at(self, problems: Iterable[Problem]) -> tuple[list[Problem], bool]:
        """Returns the problems that have no field, and whether any is outside the table."""
        others = self.electrodes.point_at(problems)
        for hardware in self._hardware:
            hardware.setHidden(not self.wired)
        self._cell.setHidden(not rig_class(self._rig.last_valid.value).simulated)
        return self.form.point_at(others), bool(others)

    def _cards(self) -> QBoxLayout:
        rows = self.form.rows
        self._cell = card("Simulated cell", rows(*fields.CELL))
        self._hardware = devices, channels, timing, bath, source = (
            card("Devices", self.devices),
            card("Channels", rows(*fields.CHANNELS)),
            card("Clock, server and watchdog", rows(*fields.DAQ)),
            card("Bath", rows(*fields.BATH)),
            card("Source of V0", rows(*fields.SOURCE)),
        )
        examine = row(button("Run the doctor", self.doctor.begin), STRETCH)
        doctor = card("Doctor", label(_DOCTOR, "muted", wrap=True), examine)
        columns = (
            (card("Rig", rows(*fields.RIG)), card("Limits", rows(*fields.LIMITS))),
            (channels, timing, self._cell),
            (doctor, devices, bath, source),
        )
        return row(*((column(*cards, STRETCH, spacing=10), 1) for cards in columns), spacing=10)
