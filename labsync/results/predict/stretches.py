"""The cleaned currents to which models are fitted: each group's, at its weakest noise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from labsync.analysis.channels import Phases
from labsync.analysis.phase_fit import Stretch, amplitude_spread
from labsync.analysis.straightening import straightened
from labsync.base.conditions import NONE
from labsync.base.progress import Progress
from labsync.results.findings import TrialResult
from labsync.results.measuring import trial_phases

#: Amplitudes that vary by more than this take part in the dynamics.
STEADY_AMPLITUDE = 0.12
_FEWEST_CYCLES = 12
#: Of a longer trial only the beginning is fitted, to bound the memory.
_MOST_SAMPLES = 2**20


@dataclass(frozen=True)
class Material:
    """What one group is fitted to."""

    #: One of its trials, which names the group. It is one with noise, if any has noise.
    row: TrialResult
    #: Zero if no noise was applied, or none recorded.
    amplitude_v: float
    stretches: tuple[Stretch, ...]


def amplitude_of(row: TrialResult) -> float:
    """By the trial's label, or else by its noise columns. Zero if it has no noise to fit."""
    if row.measures.band_passed or not any(one.gain for one in row.measures.qualities):
        return 0.0
    return row.trial.setting.amplitude_v or float(f"{row.measures.noise_amplitude:.2g}")


def gather(rows: Sequence[TrialResult], progress: Progress) -> list[Material]:
    """A group without usable trials is missing."""
    rows = [row for row in rows if not row.left_out and row.r2 is not None]
    weakest: dict[int, float] = {}
    for row in rows:
        if volts := amplitude_of(row):
            weakest[row.pair] = min(volts, weakest.get(row.pair, np.inf))
    used = [
        row
        for row in rows
        if row.pair not in weakest
        or amplitude_of(row) == weakest[row.pair]
        or (row.condition == NONE and row.trial.setting.amplitude_v in (None, weakest[row.pair]))
    ]
    found: dict[int, list[Stretch]] = defaultdict(list)
    done = 0
    for (_, samples), same in groupby(used, lambda row: (row.trial.read, row.trial.samples)):
        together = list(same)
        progress((done := done + len(together)) / len(used), "Reading the trials again")
        trials = [replace(row.trial, samples=min(samples, _MOST_SAMPLES)) for row in together]
        for row, phases in zip(together, trial_phases(trials), strict=True):
            found[row.pair] += _sound_stretches(phases, row.trial.lags_s)
    naming = {row.pair: row for row in sorted(used, key=amplitude_of)}
    return [
        Material(naming[pair], weakest.get(pair, 0.0), _straightened(stretches))
        for pair, stretches in sorted(found.items())
        if stretches
    ]


def _sound_stretches(phases: Phases, lags_s: Sequence[float] | None) -> Iterator[Stretch]:
    channels, rows = phases.channels, np.arange(len(phases.time_s))
    rates = [np.diff(one.phase[::32]) / 32 for one in channels if one.phase is not None]
    if len(rates) < len(channels) or len(rates[0]) < 2:
        return
    # A dip in the amplitude adds false turns, which a median ignores.
    pace = float(np.median(rates)) / (2 * np.pi)
    currents, noise = np.zeros((2, len(rows), len(channels)))
    for k, channel in enumerate(channels):
        late = (lags_s[k] if lags_s else 0.0) * phases.rate_hz
        if (lag_s := channel.quality.lag_s) is not None and channel.noise is not None:
            # Sample k of the noise acts during the interval that ends with sample k + lag.
            late, noise[:, k] = lag_s * phases.rate_hz - 0.5 / phases.stride, channel.noise
        currents[:, k] = np.interp(rows + late, rows, channel.current)
    used = np.ones(len(rows), bool) if phases.used is None else phases.used
    for start, stop in np.flatnonzero(np.diff(used, prepend=False, append=False)).reshape(-1, 2):
        if (stop - start) * pace >= _FEWEST_CYCLES:
            part = slice(start, stop)
            yield Stretch(currents[part], noise[part], phases.rate_hz, pace * phases.rate_hz)


def _straightened(stretches: Sequence[Stretch]) -> tuple[Stretch, ...]:
    """Where the amplitudes hold still, the waveform does no harm, and θ keeps its origin."""
    if max(map(amplitude_spread, stretches)) <= STEADY_AMPLITUDE:
        return tuple(stretches)
    pace, count = stretches[0].frequency_hz / stretches[0].rate_hz, stretches[0].noise.shape[1]
    columns = [straightened([one.currents[:, k] for one in stretches], pace) for k in range(count)]
    return tuple(
        replace(one, currents=np.column_stack(own))
        for one, *own in zip(stretches, *columns, strict=True)
    )
