"""Phase oscillators of known wiring, with peaked waveforms. Nothing here comes from labsync."""

import numpy as np

RATE_HZ = 10.0


def wiring(name, count):
    """Row i, column j: 1 if j acts on i."""
    after = np.roll(np.eye(count), 1, axis=1)
    chain = np.eye(count, k=1) + np.eye(count, k=-1)
    star = np.zeros((count, count))
    star[0, 1:] = star[1:, 0] = 1
    return {"directed ring": after, "chain": chain, "star": star, "none": 0 * after}[name]


def oscillators(weights, *, pull=0.01, spread=0.04, jitter=0.02, drift=0.0, seconds=1200, seed=0):
    """Currents near 0.5 Hz. `drift` is each frequency's own relative wandering."""
    random, count, steps = np.random.default_rng(seed), len(weights), int(seconds * RATE_HZ)
    rates = np.pi * (1 + spread * random.permutation(np.linspace(-1, 1, count)))
    wandering = drift * np.cumsum(random.normal(0, steps**-0.5, (steps, count)), axis=0)
    free = rates * (1 + wandering) / RATE_HZ + random.normal(
        0, jitter / RATE_HZ**0.5, wandering.shape
    )
    phase, phases = random.uniform(0, 2 * np.pi, count), np.empty((steps, count))
    for k, step in enumerate(free):
        turning = np.exp(1j * phase)
        phases[k] = phase = phase + step + pull / RATE_HZ * (weights @ turning / turning).imag
    return np.exp(1.1 * np.cos(phases)) + random.normal(0, 0.01, phases.shape)
