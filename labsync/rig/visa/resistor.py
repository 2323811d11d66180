"""A programmable cross resistor. Its methods run on the instrument's thread."""

import math

from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.settings import ResistorSettings

#: A value that the steps miss by more than this share is left to the operator.
_MOST_ROUNDING = 0.005


class Resistor:
    def __init__(self, instrument: Instrument, settings: ResistorSettings) -> None:
        self.instrument = instrument
        self._settings = settings
        self.ends = frozenset(settings.electrodes)
        self.can_open = settings.open_circuit or settings.commands.off is not None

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
        if ohm is not None:
            self.instrument.set(ohm)
            self.instrument.send(commands.on)
            self.instrument.confirm(ohm, self._settings.step, "Ω")
        elif commands.off is not None:
            self.instrument.send(commands.off)
        elif self._settings.open_circuit:
            # A PRS-200 opens on a 1 in the decade above its highest.
            self.instrument.set(10.0 ** (math.floor(math.log10(self._settings.highest)) + 1))
        else:
            self.instrument.set(self._settings.highest)
        if commands.identify:  # A PRS-200 has no read-back. This shows at least that it listens.
            self.instrument.ask(commands.identify)
