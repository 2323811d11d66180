"""Fitting each pair of a run, from its trials with the weakest noise and with none."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from labsync.analysis.channels import channel_phases
from labsync.analysis.phase_fit import Cycles, PhaseFit, fit_pair, pair_cycles
from labsync.base.arrays import Signal
from labsync.base.conditions import NONE
from labsync.base.progress import Progress
from labsync.protocol.seeds import generator
from labsync.results.findings import TrialResult

FEWEST_NOISY_CYCLES = 50
_FEWEST_CYCLES_OF_A_TRIAL = 12
#: Of a longer trial only the beginning is fitted, to bound the memory.
_MOST_SAMPLES = 2**20


@dataclass(frozen=True)
class FittedPair:
    #: One of its trials, which names the pair.
    row: TrialResult
    fitted_at_v: float
    fits: tuple[PhaseFit, PhaseFit]


def fit_pairs(rows: Sequence[TrialResult], progress: Progress) -> list[FittedPair]:
    """Of the pairs that have enough cycles under noise."""
    weakest: dict[int, float] = {}
    for row in rows:
        if row.condition != NONE and row.amplitude_v and not row.left_out:
            weakest[row.pair] = min(row.amplitude_v, weakest.get(row.pair, np.inf))
    used = [row for row in rows if not row.left_out and row.amplitude_v == weakest.get(row.pair)]
    cycles: dict[int, list[tuple[Cycles, Cycles]]] = defaultdict(list)
    for read, together in groupby(used, lambda row: row.trial.read):
        group = list(together)
        progress(sum(map(len, cycles.values())) / len(used), "Fitting the pairs")
        currents, noise = read(0, min(group[0].trial.samples, _MOST_SAMPLES))
        for row in group if noise is not None else ():
            assert noise is not None
            columns = list(row.trial.columns)
            cycles[row.pair] += _cycles(currents[:, columns], noise[:, columns], row.trial.rate_hz)
    rows_by_pair = {row.pair: row for row in used}
    return [
        FittedPair(
            rows_by_pair[pair], weakest[pair], fit_pair(trials, generator(pair, "bootstrap"))
        )
        for pair, trials in sorted(cycles.items())
        if sum(np.count_nonzero(first.drive[:, 0]) for first, _ in trials) >= FEWEST_NOISY_CYCLES
    ]


def _cycles(currents: Signal, noise: Signal, rate_hz: float) -> list[tuple[Cycles, Cycles]]:
    """One trial's cycles, or nothing if it has too few."""
    phases = channel_phases(currents, noise, rate_hz)
    rates = [np.diff(one.phase[::32]) / 32 for one in phases.channels if one.phase is not None]
    if len(rates) < 2 or len(rates[0]) < 2:
        return []
    # A dip in the amplitude adds false turns, which a median ignores.
    frequency_hz = float(np.median(rates) * phases.rate_hz / (2 * np.pi))
    if frequency_hz * len(currents) / rate_hz < _FEWEST_CYCLES_OF_A_TRIAL:
        return []
    factor = rate_hz / phases.rate_hz
    edges = phases.start_s * rate_hz + (np.arange(len(phases.time_s) + 1) - 0.5) * factor
    felt = []
    for channel, applied in zip(phases.channels, noise.T, strict=True):
        # Sample k of the noise acts during the interval that ends with sample k + lag.
        lag = channel.feedthrough.lag_samples if channel.feedthrough else 0.0
        total = np.cumsum(applied, dtype=np.float64)
        felt.append(np.diff(np.interp(edges - lag, np.arange(len(total)), total)) / factor)
    cleaned = np.column_stack([channel.current for channel in phases.channels])
    return [pair_cycles(cleaned, np.column_stack(felt), phases.rate_hz, frequency_hz)]
