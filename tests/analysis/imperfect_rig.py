"""A nickel pair behind an imperfect rig, and its true R². Nothing here comes from labsync.

The model of Haim, Lev, Pismen and Sheintuch is stepped 1600 times a second, which is eight times
a sample at the usual rate, so that filters, lags and clocks act between the samples.
"""

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np
from scipy import signal, stats

RATE_HZ, FINE_HZ = 200.0, 1600.0
VOLTS, OHMS = 0.0244, 1000.0


@dataclass(frozen=True)
class Cell:
    """What acts on the electrodes themselves."""

    #: V at the start and at the end of the trial. They oscillate above about 10.15.
    potential: tuple[float, float] = (10.85, 10.85)
    coupling: float = 0.0072
    ageing: float = 0.0
    solution_ohm: float = 0.0
    #: The corner in hertz and the order of a Butterworth filter.
    potentiostat: tuple[float, int] | None = None
    correlation_s: float = 0.0
    #: Of the noise and of the samples. It divides 1600 Hz.
    rate_hz: float = RATE_HZ
    #: The potentiostat applies no more than this, though the recorded noise asks for it.
    limit_v: float = np.inf


@dataclass(frozen=True)
class Inputs:
    """What happens to the currents on their way into the file."""

    follower: tuple[float, int] | None = None
    lags: tuple[float, float] = (1.0, 1.0)
    clock_ppm: float = 0.0
    hum_a: float = 0.0
    hum_hz: float = 60.02
    crosstalk: float = 0.0
    spikes_a: float = 0.0
    baseline_a: float = 0.0
    #: The share of the samples that an amplifier's upper rail cuts off.
    railed: float = 0.0
    floor_a: float = 2e-7
    #: Sharpens the crests: at 1.4 the second harmonic is the measured 0.27 of the first.
    peakedness: float = 0.0


@numba.njit(cache=True, fastmath=True)
def _slopes(e, cover, push, gamma):
    half = np.exp(e / 2)
    full = half * half
    passing = half / (1 + 1600 * full)
    release = 6e-5 * 1600 * full * full * cover / (1.6 + full)
    return push - (1600 * passing + 0.3 * full) * (1 - cover), (
        passing * (1 - cover) - release
    ) / gamma


@numba.njit(cache=True, fastmath=True)
def _integrate(v, coupling, ageing, shared):
    step, found = 13.031 / 2 / FINE_HZ, np.empty_like(v)
    e, cover = np.array([-2.0, -2.6]), np.array([0.5, 0.5])
    before = np.zeros((2, 2))
    for k in range(len(v)):
        drop = shared * (v[k, 0] - e[0] + v[k, 1] - e[1])
        pull = coupling * (e[1] - e[0])
        for j in range(2):
            gamma = (0.01, 0.01007)[j] * (1 + ageing * k / len(v))
            push = (v[k, j] - drop - e[j]) / 20
            de, dcover = _slopes(e[j], cover[j], (pull, -pull)[j], gamma)
            # Adams and Bashforth's second order, with the stepwise drive taken as it is.
            e[j] += step * (push + 1.5 * de - 0.5 * before[j, 0])
            cover[j] += step * (1.5 * dcover - 0.5 * before[j, 1])
            before[j, 0], before[j, 1] = de, dcover
            found[k, j] = e[j]
    return found


def _filtered(values, corner):
    if corner is None:
        return values
    sections = signal.butter(corner[1], corner[0], fs=FINE_HZ, output="sos")
    return signal.sosfilt(sections, values - values[0], axis=0) + values[0]


@lru_cache(maxsize=12)
def _play(cell, condition, volts, seconds, seed):
    """The noise, and on the fine grid the currents and e, from 60 s before the trial."""
    random = np.random.default_rng([seed, len(condition)])
    noise = random.standard_normal((int((seconds + 62) * cell.rate_hz), 2))
    if cell.correlation_s:
        memory = np.exp(-1 / (cell.rate_hz * cell.correlation_s))
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
    noise = noise[:, [0, 0] if condition == "common" else [0, 1]] * volts * (condition != "none")
    applied = noise.clip(-cell.limit_v, cell.limit_v) / VOLTS
    v = _filtered(np.repeat(applied, round(FINE_HZ / cell.rate_hz), axis=0), cell.potentiostat)
    v += np.linspace(*cell.potential, len(v))[:, None]
    shared = cell.solution_ohm / (OHMS + 2 * cell.solution_ohm)
    e = _integrate(np.ascontiguousarray(v), cell.coupling, cell.ageing, shared)
    across = v - e
    if shared:
        across -= shared * across.sum(axis=1, keepdims=True)
    return noise, across * (VOLTS / OHMS), e


def record(condition, volts=0.05, cell=Cell(), inputs=Inputs(), *, seconds=300, seed=0):
    """Currents, the noise, and the hidden potentials e, all at the cell's rate."""
    noise, currents, e = _play(cell, condition, volts, seconds, seed)
    random = np.random.default_rng([seed, len(condition), 1])
    rate_hz, fine = cell.rate_hz, round(FINE_HZ / cell.rate_hz)
    rows, first = np.arange(int(seconds * rate_hz)), int(60 * rate_hz)
    clock = first + rows * (1 - 1e-6 * inputs.clock_ppm) + 0.5
    if bend := inputs.peakedness:
        currents = currents + (np.exp(-bend * (e + 2.6)) / bend + e) * (VOLTS / OHMS)
    currents = _filtered(currents, inputs.follower)
    seen = np.column_stack(
        [currents[((clock - lag) * fine).astype(int), k] for k, lag in enumerate(inputs.lags)]
    )
    seen += inputs.crosstalk * seen[:, ::-1]
    if inputs.railed:
        seen = np.minimum(seen, np.quantile(seen, 1 - inputs.railed))
    seen += inputs.hum_a * np.sin(2 * np.pi * inputs.hum_hz * rows / rate_hz)[:, None]
    seen += inputs.baseline_a * (rows / len(rows))[:, None]
    seen += inputs.spikes_a * (random.random(len(rows)) < 0.1 / rate_hz)[:, None]
    seen += random.normal(0, inputs.floor_a, seen.shape)
    return seen, noise[first + rows], e[(first + rows) * fine]


def true_r2(e, *, even=True, centred=False, rate_hz=RATE_HZ):
    """From the analytic signal of the hidden potentials, evened out by the angles' ranks."""
    stride = max(round(rate_hz / 50), 1)
    e, rate_hz = e[::stride], rate_hz / stride
    if centred:
        e = signal.sosfiltfilt(signal.butter(4, 0.18, "high", fs=rate_hz, output="sos"), e, axis=0)
    edge = round(4 * rate_hz)
    angles = np.angle(signal.hilbert(e.mean(axis=0) - e, axis=0))[edge:-edge]
    if even:
        angles = 2 * np.pi * stats.rankdata(angles % (2 * np.pi), axis=0) / len(angles)
    return float(np.mean(np.abs(np.exp(1j * angles).mean(axis=1)) ** 2))
