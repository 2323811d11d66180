"""What lies behind a simulated or an emulated device: the nickel array, or resistors."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.models import nickel
from labsync.protocol.seeds import generator
from labsync.protocol.steps import Group
from labsync.rig.feedback_law import Law
from labsync.rig.simulated.closed_loop import Chain, Device, close_loop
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
        self._potentiostat = Amplifier(settings.bandwidth, electrodes, rate_hz)
        self._follower = Amplifier(settings.current_bandwidth, electrodes, rate_hz)
        self._sample = 0

    @abstractmethod
    def connect(self, pairs: Sequence[Group]) -> None:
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

    def connect(self, pairs: Sequence[Group]) -> None:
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
        self._drift_updates = -1
        self._jitter = generator(seed, "jitter")
        self._jitter_v = settings.jitter * _VOLTS_PER_JITTER * math.sqrt(rate_hz / 200)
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

    def connect(self, pairs: Sequence[Group]) -> None:
        """The links of a group under feedback become ideal resistors."""
        coupled = [group for group in pairs if group.cross_ohm]
        uses = Counter(electrode for group in coupled for electrode in group.electrodes)
        alone: list[nickel.Wire] = []
        links: list[nickel.Wire] = []
        for group in coupled:
            wires = [(k.source - 1, k.target - 1, k.ohm / self._waveform.gain) for k in group.links]
            if not group.weights and sum(uses[electrode] for electrode in group.electrodes) == 2:
                alone.append(wires[1])
            else:
                links += wires
        self._array.connect(alone, links)

    def gammas_at(self, time_s: float) -> Floats:
        waves = np.sin(self._drift_rates * time_s + self._drift_phases).sum(axis=0)
        size = self._settings.drift / _FREQUENCY_PER_GAMMA * np.sqrt(2 / _DRIFT_WAVES)
        gammas: Floats = self._gammas * np.exp(size * waves)
        return gammas

    def pace_at(self, time_s: float) -> float:
        return 1 + self._settings.ageing * math.expm1(-time_s / self._settings.ageing_time)

    def respond_in_loop(
        self, device: Device, law: Law, potential_v: Floats, noise_v: Floats32
    ) -> tuple[Floats, Floats32]:
        """As `respond`, sample by sample under feedback: the currents read, and the feedback.

        It knows no faults, so `is_sound_for` must hold.
        """
        currents_a, feedback_v = np.empty(noise_v.shape), np.empty_like(noise_v)
        own_v, background_a = self._own_noise_v(noise_v.shape), self._background.draw(len(noise_v))
        amplifiers = self._potentiostat, self._follower
        chain = Chain(
            np.array([one.memory for one in amplifiers]),
            np.array([one.last for one in amplifiers]),
            self._waveform.e,
            self._waveform.added_a,
        )
        for rows in self._steady_stretches(len(noise_v)):
            given = potential_v[rows], noise_v[rows], own_v[rows], background_a[rows]
            wired = self._array.wired()
            close_loop(wired, chain, device, law, *given, currents_a[rows], feedback_v[rows])
        self._potentiostat.last, self._follower.last = chain.last
        self._sample += len(noise_v)
        return currents_a, feedback_v

    def is_sound_for(self, samples: int) -> bool:
        ends = self._sample + samples
        return all(round(fault.after * self._rate_hz) >= ends for fault in self._settings.faults)

    def _currents(self, potentials_v: Floats) -> Floats:
        hidden, felt_v = np.empty_like(potentials_v), potentials_v
        if self._jitter_v:
            felt_v = potentials_v + self._own_noise_v(potentials_v.shape)
        for rows in self._steady_stretches(len(hidden)):
            hidden[rows] = self._array.advance(felt_v[rows])
        return self._waveform.current_a(potentials_v, hidden)

    def _own_noise_v(self, shape: tuple[int, ...]) -> Floats32:
        if not self._jitter_v:
            return np.zeros(shape, np.float32)
        return self._jitter_v * self._jitter.standard_normal(shape, np.float32)

    def _steady_stretches(self, samples: int) -> Iterator[slice]:
        """Drift steps at fixed samples, so that the size of the blocks changes nothing."""
        interval = round(_DRIFT_UPDATE_S * self._rate_hz)
        row = 0
        while row < samples:
            updates, since = divmod(self._sample + row, interval)
            if updates != self._drift_updates:
                self._drift_updates = updates
                self._array.gammas = self.gammas_at(updates * _DRIFT_UPDATE_S)
                self._array.pace = self.pace_at(updates * _DRIFT_UPDATE_S)
            yield slice(row, row := row + interval - since)
