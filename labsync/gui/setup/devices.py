"""Looking for the connected hardware, and offering it in the rig's fields."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from labsync.base.errors import InputError
from labsync.gui.setup.electrodes import Electrodes
from labsync.gui.widgets.basics import STRETCH, button, column, label, row, show_text
from labsync.gui.widgets.form import Form
from labsync.gui.workbench import Workbench
from labsync.rig.backends import load_profile

if TYPE_CHECKING:
    from labsync.rig.discovery import Found

_BEFORE = "Lists the NI devices and the instruments, for the fields to offer. It switches nothing."


class Devices(QWidget):
    def __init__(self, bench: Workbench, form: Form, electrodes: Electrodes) -> None:
        super().__init__()
        self._bench, self._form, self._electrodes = bench, form, electrodes
        self.found: Found | None = None
        #: The back end and the server that were last asked.
        self._asked = ("", "")
        self._list, self._problems = (
            label(_BEFORE, "muted", wrap=True),
            label("", "caution", wrap=True),
        )
        self._problems.hide()
        self.setLayout(
            column(
                self._list, self._problems, row(button("Find the devices", self.find_all), STRETCH)
            )
        )
        form.picked.connect(self._take_library)
        form.picked.connect(self.find_once)

    def find_once(self) -> None:
        """For a page that is about to need the lists."""
        where = self._where()
        if (
            where[0] in ("nidaqmx", "emulated")
            and where != self._asked
            and not self._bench.control.busy
        ):
            self.find_all()

    def find_all(self) -> None:
        if self._bench.control.busy:
            raise InputError("A run is under way, and a search could disturb its instruments.")
        backend, server = self._asked = self._where()
        profile = self._bench.rig.last_valid.value
        if backend == "emulated" and profile.backend.lower() != backend:
            profile = load_profile(backend).value

        def work(_: object) -> "Found":
            from labsync.rig.discovery import find_hardware

            return find_hardware(profile if backend == "emulated" else None, server or None)

        self._bench.jobs.start("devices", work, self._offer, "Looking for devices")

    def _where(self) -> tuple[str, str]:
        typed = self._bench.rig.draft.typed
        return typed(("backend",)).lower(), typed(("daq", "server"))

    def _offer(self, found: "Found") -> None:
        self.found, devices = found, found.devices
        self._electrodes.channels = {
            "outputs": [name for one in devices for name in one.outputs],
            "inputs": [name for one in devices for name in one.inputs],
        }
        terminals = [name for one in devices for name in one.terminals]
        ranges_v = sorted({end_v for one in devices for end_v in one.input_ranges_v})
        for key, names in (
            ("cell_switch.line", [name for one in devices for name in one.digital_lines]),
            ("daq.clock_out", terminals),
            ("daq.clock_in", terminals),
            ("inputs.range", [f"{end_v:g} V" for end_v in ranges_v]),
        ):
            self._form.offer(key, {name: name for name in names})
        resources = {
            f"{one.resource}: {one.description}": one.resource for one in found.instruments
        }
        for section in ("bath", "source"):
            self._form.offer(f"{section}.resource", resources)
        lines = [
            f"{one.name}: {one.description}; {len(one.outputs)} outputs, {len(one.inputs)} inputs"
            for one in devices
        ] or ["No NI device was found."]
        emulated = ["These are emulated."] * found.emulated
        self._list.setText("\n".join([*lines, *list(resources)[:8], *emulated]))
        show_text(self._problems, "\n".join(found.problems))

    def _take_library(self, key: str, value: str) -> None:
        """GPIB and USB are reached through another VISA library than a serial port is."""
        for one in self.found.instruments if self.found and key.endswith(".resource") else ():
            if one.resource == value:
                library = None if one.library == "@py" else one.library
                self._bench.rig.draft.set((key.split(".")[0], "link", "library"), library)
                self._bench.rig.check()
