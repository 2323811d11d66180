"""A programmable cross resistor. Its methods run on the instrument's thread."""

import math
import re
import time

from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.settings import ResistorSettings

#: A value that the steps miss by more than this share is left to the operator.
_MOST_ROUNDING = 0.005
_RELAYS_S = 0.02
#: As in PRS-200-F-6-100m-0-1: its decades, the least of them, that one's slot, and its options.
_MODEL = re.compile(r"PRS-20\d-[A-Z]-(\d\d?)-(10{0,2})([mKM]?)-\d\d?-([0-3])\b")
_PREFIXES = {"m": 1e-3, "": 1.0, "K": 1e3, "M": 1e6}


class Resistor:
    def __init__(self, instrument: Instrument, settings: ResistorSettings) -> None:
        self.instrument = instrument
        self._settings = settings
        self.ends = frozenset(settings.electrodes)
        #: A PRS-200 opens on a 1 in the decade above its highest.
        self._open_digit = 10.0 ** math.ceil(math.log10(settings.highest))
        if settings.model == "iet-prs-200":
            self._narrow(settings.step, self._open_digit, opens=True)
        #: What its decades were last set to.
        self._decades_ohm: float | None = None

    @property
    def can_open(self) -> bool:
        return self._settings.open_circuit or self._settings.commands.off is not None

    def _narrow(self, step_ohm: float, beyond_ohm: float, opens: bool) -> None:
        """A box ignores digits that it lacks, so a round "1 Mohm" would set it to 0 Ω."""
        step_ohm = max(step_ohm, self._settings.step)
        own = {
            "step": step_ohm,
            "highest": min(self._settings.highest, max(beyond_ohm - step_ohm, step_ohm)),
            "open_circuit": opens and self._settings.open_circuit,
        }
        self._settings, self._open_digit = self._settings.model_copy(update=own), beyond_ohm

    def open(self) -> None:
        if found := _MODEL.search(self.instrument.connect()):
            step_ohm = int(found[2]) * _PREFIXES[found[3]]
            self._narrow(step_ohm, step_ohm * 10 ** int(found[1]), found[4] in "13")
        for command in self.instrument.commands.setup:
            self.instrument.send(command)
        self.set(None)

    def nearest(self, ohm: float) -> float | None:
        """None if it has no value near enough."""
        made = round(ohm / self._settings.step) * self._settings.step
        fits = made <= self._settings.highest and abs(made - ohm) <= _MOST_ROUNDING * ohm
        return made if fits else None

    def set(self, ohm: float | None) -> None:
        """None opens it or, failing that, sets its highest value."""
        commands = self.instrument.commands
        if self._settings.open_circuit and commands.off is None:
            self._change_while_open(ohm)
        elif ohm is None and commands.off is not None:
            self.instrument.send(commands.off)
        else:
            self.instrument.set(ohm or self._settings.highest)
        if ohm is not None:
            self.instrument.send(commands.on)
            self.instrument.confirm(ohm, self._settings.step, "Ω")
        if commands.identify:  # A PRS-200 has no read-back. This shows at least that it listens.
            self.instrument.ask(commands.identify)

    def _change_while_open(self, ohm: float | None) -> None:
        """Its relays pass through other values as they switch, so the circuit is open meanwhile.

        Open comes with the highest value: a box without the option ignores the digit for it.
        """
        old_ohm, new_ohm = self._decades_ohm, ohm or self._settings.highest
        steps = [] if old_ohm in (None, new_ohm) else [self._open_digit + (old_ohm or 0)]
        if ohm is None or old_ohm != new_ohm:
            steps.append(self._open_digit + new_ohm)
        for step in steps:
            self.instrument.set(step)
            time.sleep(_RELAYS_S)
        self._decades_ohm = new_ohm
        if ohm is not None:
            self.instrument.set(ohm)
