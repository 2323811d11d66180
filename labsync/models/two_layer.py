"""Globally coupled oscillators whose coupling K″(1 + cos φ)/2 follows the lag of a noisy pair."""

import math

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.ensemble import aligned
from labsync.models.noise import Noise
from labsync.models.simd.functions import sincos, wrap
from labsync.models.simd.lanes import WIDTH, inline, kernel, load, padded, spread, store, total

_USUAL_STEP = 0.02
_LARGEST_PULL_PER_STEP = 0.2


@inline
def _mean_field(phases: Floats, shares: Floats, scratch: Floats) -> tuple[float, float]:
    y = x = spread(0.0)
    for i in range(0, len(phases), WIDTH):
        sine, cosine = sincos(load(phases, (i,)))
        store(scratch, (0, i), sine)
        store(scratch, (1, i), cosine)
        y, x = y + load(shares, (i,)) * sine, x + load(shares, (i,)) * cosine
    return total(y), total(x)


@kernel
def _advance(
    phases: Floats,
    turns: Floats,
    shares: Floats,
    scratch: Floats,
    pull: float,
    lag: float,
    lag_kicks: Floats,
    pair_pull: float,
) -> tuple[float, float]:
    """Heun steps with neighbouring oscillators in the lanes. Returns the mean R² and the lag."""
    trial, r2_sum = scratch[2], 0.0
    for kick in lag_kicks:
        trial_lag = lag + kick - pair_pull * math.sin(lag)
        for stage in range(2):
            y, x = _mean_field(trial if stage else phases, shares, scratch)
            r2_sum += (x * x + y * y) * (1 - stage)
            strength = pull * (1 + math.cos(trial_lag if stage else lag)) / 2
            for i in range(0, len(phases), WIDTH):
                sine, cosine = load(scratch, (0, i)), load(scratch, (1, i))
                moved = load(phases, (i,)) + load(turns, (i,))
                moved = moved + (strength * y) * cosine - (strength * x) * sine
                if stage:
                    store(phases, (i,), wrap(0.5 * (moved + load(trial, (i,)))))
                else:
                    store(trial, (i,), moved)
        lag = 0.5 * (lag + trial_lag + kick - pair_pull * math.sin(trial_lag))
    return r2_sum / len(lag_kicks), lag % math.tau


class TwoLayerEnsemble:
    """One realization for each row of `frequencies`. R² and the phases are the large layer's."""

    def __init__(
        self,
        frequencies: Floats,
        coupling: float,
        noise: Noise,
        rng: np.random.Generator,
        pair_coupling: float = 0.95,
        detuning: float = 1.0,
        step: float | None = None,
    ) -> None:
        draws, self._count = frequencies.shape
        rate = max(abs(coupling), 2 * abs(pair_coupling), 2 * abs(detuning), 1e-12)
        self.step = step or min(_USUAL_STEP, _LARGEST_PULL_PER_STEP / rate, noise.longest_step())
        self.oscillators = frequencies.size
        spare = padded(self._count) - self._count
        self._turns = aligned(np.pad(frequencies * self.step, ((0, 0), (0, spare))))
        self._shares = aligned(np.pad(np.full(self._count, 1 / self._count), (0, spare)))
        self._phases = aligned(rng.uniform(0, math.tau, self._turns.shape))
        self._scratch = aligned(np.zeros((3, len(self._shares))))
        self._pulls = coupling * self.step, pair_coupling * self.step
        self._lag_turn = -detuning * self.step
        # With g = 1 the lag feels only the difference of the two noises.
        self._lag_kick = noise.kick(self.step) * math.sqrt(2 * (1 - noise.correlation))
        self._rng = rng
        self.lags: Floats = rng.uniform(0, math.tau, (draws,))

    def advance(self, steps: int) -> Floats:
        kicks = self._rng.normal(self._lag_turn, self._lag_kick, (steps, len(self.lags)))
        r2 = np.empty(len(self.lags))
        pull, pair_pull = self._pulls
        for k, own_kicks in enumerate(np.ascontiguousarray(kicks.T)):
            arrays = self._phases[k], self._turns[k], self._shares, self._scratch
            r2[k], self.lags[k] = _advance(*arrays, pull, self.lags[k], own_kicks, pair_pull)
        return r2

    def phases(self) -> Floats:
        return self._phases[:, : self._count].copy()
