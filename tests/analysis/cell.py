"""Recordings of nickel pairs whose hidden potentials are known, and an independent R² of those."""

import numpy as np
from scipy.signal import hilbert, lfilter

from labsync.models.nickel import NickelArray, current_a

FULL_SCALE_A = 2e-3
MEASUREMENT_NOISE_A = 2e-7


def unit_noise(kind, samples, columns, rate_hz, random):
    if kind == "bursts":
        return (random.gamma(0.1, size=(samples, columns)) - 0.1) / 0.1**0.5
    white = random.standard_normal((samples, columns))
    if kind == "white":
        return white
    memory = np.exp(-1 / (rate_hz * kind))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)


def record(cases, *, seconds, rate_hz=200.0, kind="white", coupled=True, seed=0):
    """Currents, noise and potentials e, with two columns for each (condition, volts) case."""
    random = np.random.default_rng(seed)
    columns = 2 * len(cases)
    noise = unit_noise(kind, int(seconds * rate_hz) + 1, columns, rate_hz, random)
    for k, (condition, amplitude_v) in enumerate(cases):
        noise[:, 2 * k : 2 * k + 2] *= 0 if condition == "none" else amplitude_v
        if condition == "common":
            noise[:, 2 * k + 1] = noise[:, 2 * k]
    cell = NickelArray(np.tile([0.01, 0.01007], len(cases)), rate_hz, random.random(columns))
    cell.connect([(k, k + 1, 6900.0) for k in range(0, columns, 2)] if coupled else [])
    e = cell.advance(1.10 + noise)
    currents = current_a(1.10 + noise, e) + random.normal(0, MEASUREMENT_NOISE_A, e.shape)
    step = 2 * FULL_SCALE_A / 2**16
    # Input sample k sees output sample k − 1.
    return (np.rint(currents / step) * step)[:-1], noise[1:], e[:-1]


def hidden_r2(e, rate_hz):
    """R² from plain Hilbert phases of two potentials, without their first and last 4 s."""
    phases = np.angle(hilbert(e - e.mean(axis=0), axis=0))[int(4 * rate_hz) : -int(4 * rate_hz)]
    return np.mean(np.abs(np.exp(1j * phases).mean(axis=1)) ** 2)
