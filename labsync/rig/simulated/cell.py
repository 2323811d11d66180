"""What lies behind a simulated or an emulated device: the nickel array, or resistors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from labsync.base.arrays import Floats
from labsync.models import nickel
from labsync.protocol.seeds import generator
from labsync.protocol.steps import Pair
from labsync.rig.simulated.instrument_flaws import Amplifier, Background
from labsync.rig.simulated.settings import CellSettings
from labsync.rig.simulated.waveform import Waveform

#: Frequency changes by 0.87 % where Γ changes by 0.7 %.
_FREQUENCY_PER_GAMMA = 0.87 / 0.7
_DRIFT_PERIODS_S = (1800, 8 * 3600)
_DRIFT_WAVES = 6
_DRIFT_UPDATE_S = 20
_SHORT_OHM = 100.0
#: White noise at 200 Hz that scatters the period by its own length, were that linear.
_VOLTS_PER_JITTER = 2.72


def cell_gammas(settings: CellSettings, electrodes: int, seed: int) -> Floats:
    """Each electrode's Γ, before drift."""
    if settings.detunings:
        slowness = -np.array(settings.detunings)
    else:
        draws = generator(settings.seed_for(seed), "cell").standard_normal(electrodes)
        slowness = settings.frequency_spread * draws
    gammas: Floats = nickel.REFERENCE_GAMMA * np.exp(slowness / _FREQUENCY_PER_GAMMA)
    return gammas


class Cell(ABC):
    """Adds the amplifiers, the background and the faults. Lag and conversion are the device's."""

    def __init__(self, settings: CellSettings, electrodes: int, rate_hz: float, seed: int) -> None:
        self._settings = settings
        self._rate_hz = rate_hz
        self._background = Background(settings, electrodes, rate_hz, seed)
        self._potentiostat = Amplifier(settings.bandwidth, rate_hz)
        self._follower = Amplifier(settings.current_bandwidth, rate_hz)
        self._sample = 0

    @abstractmethod
    def connect(self, pairs: Sequence[Pair]) -> None:
        """Replace the cross resistors."""

    @abstractmethod
    def _currents(self, potentials_v: Floats) -> Floats: ...

    def respond(self, potentials_v: Floats) -> Floats:
        """Hold each row for one sample, and return the currents at the end of each."""
        potentials_v = self._potentiostat(potentials_v)
        currents = self._follower(self._currents(potentials_v))
        hiss = self._background.draw(len(currents))
        currents += hiss
        for fault in self._settings.faults:
            since = max(round(fault.after * self._rate_hz) - self._sample, 0)
            where = slice(since, None), fault.electrode - 1
            if fault.kind == "dead":
                currents[where] = hiss[where]
            elif fault.kind == "short":
                currents[where] = potentials_v[where] / _SHORT_OHM
            else:
                currents[where] = currents[where].clip(-fault.level, fault.level)
        self._sample += len(currents)
        return currents


class DummyCell(Cell):
    """A resistor in the place of each electrode."""

    def __init__(
        self, settings: CellSettings, electrodes: int, rate_hz: float, seed: int, ohms: float = 1e3
    ) -> None:
        super().__init__(settings, electrodes, rate_hz, seed)
        self._ohms = np.full(electrodes, ohms)

    def connect(self, pairs: Sequence[Pair]) -> None:
        """It has no cross resistors."""

    def _currents(self, potentials_v: Floats) -> Floats:
        currents: Floats = potentials_v / self._ohms
        return currents


class SimulatedCell(Cell):
    """Nickel electrodes whose frequencies are spread by the seed, and drift slowly."""

    def __init__(self, settings: CellSettings, electrodes: int, rate_hz: float, seed: int) -> None:
        super().__init__(settings, electrodes, rate_hz, seed)
        self._gammas = cell_gammas(settings, electrodes, seed)
        self._waveform = Waveform(settings)
        self._own_noise = generator(seed, "jitter")
        self._own_noise_v = settings.jitter * _VOLTS_PER_JITTER * math.sqrt(rate_hz / 200)
        chance = generator(seed, "drift")
        shortest, longest = np.log(_DRIFT_PERIODS_S)
        shape = (_DRIFT_WAVES, electrodes)
        self._drift_rates = 2 * np.pi / np.exp(chance.uniform(shortest, longest, shape))
        self._drift_phases = chance.uniform(0, 2 * np.pi, shape)
        self._array = nickel.NickelArray(
            self._gammas, rate_hz, chance.uniform(0, 2 * np.pi, electrodes)
        )
        # Any compiling happens now, rather than while a stream waits.
        nickel.NickelArray(self._gammas[:2], rate_hz).advance(np.zeros((1, 2)))

    def connect(self, pairs: Sequence[Pair]) -> None:
        gain = self._waveform.gain
        self._array.connect(
            [(p.columns[0], p.columns[1], p.cross_ohm / gain) for p in pairs if p.cross_ohm]
        )

    def gammas_at(self, time_s: float) -> Floats:
        waves = np.sin(self._drift_rates * time_s + self._drift_phases).sum(axis=0)
        size = self._settings.drift / _FREQUENCY_PER_GAMMA * np.sqrt(2 / _DRIFT_WAVES)
        gammas: Floats = self._gammas * np.exp(size * waves)
        return gammas

    def pace_at(self, time_s: float) -> float:
        return 1 + self._settings.ageing * math.expm1(-time_s / self._settings.ageing_time)

    def _currents(self, potentials_v: Floats) -> Floats:
        # Drift steps at fixed samples, so that the size of the blocks changes nothing.
        interval = round(_DRIFT_UPDATE_S * self._rate_hz)
        hidden, felt_v = np.empty_like(potentials_v), potentials_v
        if self._own_noise_v:
            own = self._own_noise.standard_normal(potentials_v.shape, np.float32)
            felt_v = potentials_v + self._own_noise_v * own
        row = 0
        while row < len(hidden):
            updates, since = divmod(self._sample + row, interval)
            rows = slice(row, row + interval - since)
            self._array.gammas = self.gammas_at(updates * _DRIFT_UPDATE_S)
            self._array.pace = self.pace_at(updates * _DRIFT_UPDATE_S)
            hidden[rows] = self._array.advance(felt_v[rows])
            row = rows.stop
        return self._waveform.current_a(potentials_v, hidden)
