"""Fitting each pair, from its trials with the weakest noise and with none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from labsync.analysis.phase_fit import PhaseFit, Stretch, fit_pair, pair_cycles
from labsync.base.arrays import Floats
from labsync.protocol.schema import parse_protocol
from labsync.protocol.seeds import generator
from labsync.results.findings import TrialResult
from labsync.results.predict.stretches import Material
from labsync.storage.run_reader import RunReader

FEWEST_NOISY_CYCLES = 50


@dataclass(frozen=True)
class FittedPair:
    #: One of its trials, which names the pair.
    row: TrialResult
    fitted_at_v: float
    fits: tuple[PhaseFit, PhaseFit]


def fit_pairs(materials: Sequence[Material]) -> list[FittedPair]:
    """Of the pairs that have enough cycles under noise."""
    fitted = []
    for one in materials:
        if len(one.row.trial.channels) == 2 and one.amplitude_v:
            trials = list(map(pair_cycles, one.stretches))
            noisy = sum(np.count_nonzero(first.drive[:, 0]) for first, _ in trials)
            if noisy >= FEWEST_NOISY_CYCLES:
                fits = fit_pair(trials, generator(one.row.pair, "bootstrap"))
                fitted.append(FittedPair(one.row, one.amplitude_v, fits))
    return fitted


def strength_per_volt(materials: Sequence[Material], frequency_hz: float) -> float:
    """The root of the noise's spectral density at the oscillation, for an amplitude of 1 V."""
    noisy = [one for one in materials if one.amplitude_v]
    trial = noisy[0].row.trial
    if trial.path is None:
        densities = [
            _density(stretch, frequency_hz) / one.amplitude_v**2
            for one in noisy
            for stretch in one.stretches
        ]
        return math.sqrt(np.concatenate(densities).mean())
    with RunReader(trial.path) as run:
        text = run.header.protocol_text
    lasting_s = parse_protocol(text, str(trial.path)).value.noise.correlation_time if text else 0.0
    memory = math.exp(-1 / (trial.rate_hz * lasting_s)) if lasting_s else 0.0
    turn = math.cos(2 * math.pi * frequency_hz / trial.rate_hz)
    return math.sqrt((1 - memory**2) / (1 - 2 * memory * turn + memory**2) / trial.rate_hz)


def _density(stretch: Stretch, frequency_hz: float) -> Floats:
    """Two-sided, at each spectral line near this frequency. Empty without noise."""
    noise = stretch.noise[:, stretch.noise.any(axis=0)]
    line = frequency_hz * len(noise) / stretch.rate_hz
    lines = fft.rfft(noise, axis=0)[int(0.75 * line) : int(1.2 * line) + 1]
    return np.asarray(np.abs(lines.ravel()) ** 2 / (len(noise) * stretch.rate_hz))
