"""A programmable cross resistor. Its methods run on the instrument's thread."""

import math
import time

from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.settings import ResistorSettings

#: A value that the steps miss by more than this share is left to the operator.
_MOST_ROUNDING = 0.005
_RELAYS_S = 0.02


class Resistor:
    def __init__(self, instrument: Instrument, settings: ResistorSettings) -> None:
        self.instrument = instrument
        self._settings = settings
        self.ends = frozenset(settings.electrodes)
        self.can_open = settings.open_circuit or settings.commands.off is not None
        #: A PRS-200 opens on a 1 in the decade above its highest.
        self._open_digit = 10.0 ** (math.floor(math.log10(settings.highest)) + 1)
        #: What its decades were last set to.
        self._decades_ohm: float | None = None

    def open(self) -> None:
        self.instrument.connect()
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
