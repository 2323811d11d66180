# /// script
# dependencies = ["jitcsde", "setuptools"]
# ///
"""jitcsde's side of benchmarks/model_jitcsde.py, which runs it in an environment of its own.

All realizations form one system, so that they share jitcsde's cost in Python for each step.
"""

import json
import math
import sys
import time

import numpy as np
import symengine
from jitcsde import jitcsde, y

K, STRENGTH = 0.95, math.sqrt(0.5)
INTERVAL = 0.5


def phase(copies, rng):
    drift = [(-1) ** i / 2 + K / 2 * symengine.sin(y(i ^ 1) - y(i)) for i in range(2 * copies)]
    start = rng.uniform(0, math.tau, 2 * copies)
    return (
        drift,
        [STRENGTH] * len(drift),
        start,
        lambda states: np.diff(states.reshape(-1, copies, 2)),
    )


def stuart_landau(copies, rng):
    drift = []
    for i in range(2 * copies):
        re, im, other_re, other_im = y(2 * i), y(2 * i + 1), y(2 * (i ^ 1)), y(2 * (i ^ 1) + 1)
        growth, turning = 1 - re**2 - im**2, 1 - i % 2 + K / 2 * (other_im * re - other_re * im)
        drift += [growth * re - turning * im, growth * im + turning * re]
    start = np.exp(1j * rng.uniform(0, math.tau, 2 * copies)).view(float)

    def lags(states):
        return np.diff(np.angle(states.view(complex)).reshape(-1, copies, 2))

    return drift, [0, STRENGTH] * 2 * copies, start, lags


def main(model, copies, transient, duration, tolerances):
    build = {"phase": phase, "stuart-landau": stuart_landau}[model]
    drift, diffusion, start, lags = build(copies, np.random.default_rng(0))
    system = jitcsde(drift, diffusion, additive=True, verbose=False)
    system.compile_C(simplify=False)
    for tolerance in tolerances:
        system.set_initial_value(start, 0.0)
        system.set_seed(0)
        # A relative tolerance means nothing for a phase that grows without bound.
        system.set_integration_parameters(
            atol=tolerance, rtol=0, first_step=0.01, max_step=INTERVAL
        )
        began = time.process_time()
        times = np.arange(transient, transient + duration, INTERVAL)
        states = np.array([system.integrate(t) for t in times])
        means = np.mean(np.cos(lags(states) / 2) ** 2, axis=0)
        error = means.std(ddof=1) / math.sqrt(copies)
        yield f"tolerance {tolerance:g}", time.process_time() - began, means.mean(), error


if __name__ == "__main__":
    print(json.dumps(list(main(*json.loads(sys.argv[1])))))
