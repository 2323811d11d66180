"""The vector kernels against plain scalar numba loops of the same scheme, and their scaling in N.

One core, the best of many short runs, compilation left out.
"""

import argparse
import itertools
import math
import re
import time
from functools import partial

import numba
import numpy as np

from labsync.models import nickel_kernel, phase_kernel, stuart_landau, two_layer
from labsync.models.janus import janus_networks
from labsync.models.nickel import NickelArray, model_potential
from labsync.models.nickel_cycle import STEP
from labsync.models.noise import Noise
from labsync.models.phase import PhaseEnsemble, pair_network
from labsync.models.stuart_landau import Pair, StuartLandauEnsemble
from labsync.theory.cases import make_cases
from labsync.theory.ensembles import build_ensemble

COPIES, K = 16, 0.95
RNG = np.random.default_rng(0)
plain = numba.njit(error_model="numpy")


@plain
def plain_phase(rng, steps, step, kick):
    total = 0.0
    for _ in range(COPIES):
        a, b = rng.uniform(0, math.tau), rng.uniform(0, math.tau)
        for _ in range(steps):
            push_a = 0.5 * step + kick * rng.standard_normal()
            push_b = -0.5 * step + kick * rng.standard_normal()
            first = step * K / 2 * math.sin(b - a)
            second = step * K / 2 * math.sin((b + push_b - first) - (a + push_a + first))
            a, b = a + push_a + (first + second) / 2, b + push_b - (first + second) / 2
            total += (1 + math.cos(b - a)) / 2
    return total / (COPIES * steps)


@numba.njit(inline="always")
def plain_heun(z, w, time_z, time_w, push_z, push_w):
    u, v = z, w
    for _ in range(2):
        pull = K / 2 * (v.imag * u.real - v.real * u.imag)
        u = u + time_z * complex(1 - u.real**2 - u.imag**2, 1 + pull) * u + complex(0, push_z)
        v = v + time_w * complex(1 - v.real**2 - v.imag**2, -pull) * v + complex(0, push_w)
    return 0.5 * (z + u), 0.5 * (w + v)


@plain
def plain_stuart_landau(rng, steps, step, kick, bursts):
    total = 0.0
    for _ in range(COPIES):
        z, w = np.exp(1j * rng.uniform(0, math.tau)), 1 + 0j
        for _ in range(steps):
            if bursts:
                time_z, time_w = rng.standard_gamma(step), rng.standard_gamma(step)
                parts = max(1, math.ceil(max(time_z, time_w) / 0.1))
                for _ in range(parts):
                    z, w = plain_heun(z, w, time_z / parts, time_w / parts, 0.0, 0.0)
            else:
                push_z, push_w = kick * rng.standard_normal(), kick * rng.standard_normal()
                z, w = plain_heun(z, w, step, step, push_z, push_w)
            both = z * w.conjugate()
            total += (1 + both.real / math.sqrt(both.real**2 + both.imag**2)) / 2
    return total / (COPIES * steps)


@numba.njit(inline="always")
def plain_rates(e, theta, v):
    root = math.exp(e / 2)
    full = root * root
    forming = root / (1 + 1600 * full)
    de = (v - e) * 0.05 - (1600 * forming + 0.3 * full) * (1 - theta)
    return de, (forming * (1 - theta) - 0.096 * full * full * theta / (1.6 + full)) * 100


@plain
def plain_nickel(state, potentials_v, coupling):
    """Each stage passes over all electrodes, so that the processor can overlap them."""
    out, trial = np.empty_like(potentials_v), np.empty_like(state)
    for k in range(len(out)):
        for i in range(out.shape[1]):
            e, theta = state[0, i], state[1, i]
            de, dtheta = plain_rates(e, theta, 10.85 + (potentials_v[k, i] - 1.1) * (1 / 0.0244))
            trial[0, i] = e + STEP * (de + coupling * (state[0, i ^ 1] - e))
            trial[1, i] = theta + STEP * dtheta
        for i in range(out.shape[1]):
            e, theta = trial[0, i], trial[1, i]
            de, dtheta = plain_rates(e, theta, 10.85 + (potentials_v[k, i] - 1.1) * (1 / 0.0244))
            state[0, i] = (state[0, i] + e + STEP * (de + coupling * (trial[0, i ^ 1] - e))) / 2
            state[1, i] = (state[1, i] + theta + STEP * dtheta) / 2
            out[k, i] = state[0, i]
    return out


def best_ns(works, units, repeats):
    """For each work, nanoseconds a unit and its mean result. They take turns, in short runs."""
    times, values = np.empty((2, repeats + 1, len(works)))
    for run, (k, work) in itertools.product(range(repeats + 1), enumerate(works)):
        start = time.perf_counter()
        value = work()
        times[run, k], values[run, k] = time.perf_counter() - start, np.mean(value)
    return times[1:].min(axis=0) / units * 1e9, values.mean(axis=0)


def compare(name, tuned, scalar, units, repeats, shown="R²", target=4):
    (fast, slow), (ours, theirs) = best_ns((tuned, scalar), units, repeats)
    print(
        f"{name:<24}{fast:6.2f} ns against {slow:6.2f} ns: {slow / fast:4.1f} times "
        f"(target {target}); {shown} {ours:.3f} and {theirs:.3f}"
    )


def compare_kernels(steps, repeats):
    print("For one oscillator and step:")
    noise, units = Noise(1.0), 2 * COPIES * steps
    pairs = PhaseEnsemble(pair_network(K), noise, RNG, COPIES)
    arguments = RNG, steps, pairs.step, noise.kick(pairs.step)
    compare(
        "phase pair", lambda: pairs.advance(steps), lambda: plain_phase(*arguments), units, repeats
    )
    for force in (1, 3):
        ensemble = StuartLandauEnsemble(Pair(), force, noise, RNG, COPIES)
        compare(
            f"Stuart-Landau, force {force}",
            lambda ensemble=ensemble: ensemble.advance(steps),
            lambda force=force: plain_stuart_landau(RNG, steps, 0.01, noise.kick(0.01), force == 3),
            units,
            repeats,
        )
    compare_nickel(10 * repeats)


def compare_nickel(repeats):
    """The bare kernel, then the array that a rig uses, which also converts and reorders."""
    block = RNG.normal(1.1, 0.05, (1000, 2 * COPIES))
    start = np.repeat([[-2.0], [0.5]], 2 * COPIES, axis=1)
    potentials = model_potential(block).reshape(-1, 2, COPIES)
    state, trace = start.reshape(2, 2, -1).copy(), potentials.copy()
    settings = np.full((2, COPIES), 0.01), np.full(COPIES, 50 / 6900), np.full(COPIES, STEP), 1

    def bare():
        trace[:] = potentials
        nickel_kernel.integrate(state, *settings, trace)
        return trace

    scalar = partial(plain_nickel, start.copy(), block, 50 / 6900)
    compare("nickel kernel", bare, scalar, block.size, repeats, "mean e")
    for count in (32, 24):
        cell = NickelArray(np.full(count, 0.01), 200)
        cell.connect([(k, k + 1, 6900.0) for k in range(0, count, 2)])
        part = block[:, :count].copy()
        scalar = partial(plain_nickel, start[:, :count].copy(), part, 50 / 6900)
        works = partial(cell.advance, part), scalar
        compare(f"array of {count} electrodes", *works, part.size, repeats, "mean e", 5)


def compare_sizes(repeats):
    def janus(nodes):
        return PhaseEnsemble(janus_networks(RNG, COPIES, nodes), Noise(1.0), RNG, COPIES)

    def layers(count):
        return two_layer.TwoLayerEnsemble(RNG.standard_cauchy((10, count)), 5, Noise(1.0), RNG)

    print("\nFor one oscillator and step, as N grows (target: level):")
    for name, build, sizes in ("Janus", janus, (20, 200, 400)), ("two layers", layers, (500, 5000)):
        for size in sizes:
            ensemble = build(size)
            steps = 2_000_000 // ensemble.oscillators
            work = partial(ensemble.advance, steps)
            (cost,), _ = best_ns([work], steps * ensemble.oscillators, repeats)
            print(f"{name:<12}N = {size:<8}{cost:6.2f} ns")


def compare_few_with_many(steps, repeats):
    print("\nFor one realization that enters the mean, asked for 2 and for 64 (target: 3 times):")
    for model in ("phase", "stuart-landau"):
        costs = []
        for asked in (2, 64):
            (case,) = make_cases(model, {"realizations": asked, "sigma": 1}, 0)
            ensemble = build_ensemble(case)
            units = steps * len(ensemble.advance(1))
            costs += list(best_ns([partial(ensemble.advance, steps)], units, repeats)[0])
        print(f"{model:<16}{costs[0]:6.2f} and {costs[1]:6.2f} ns: {costs[0] / costs[1]:.1f} times")


def count_instructions():
    """Compile each kernel afresh, since a cached one has no assembly to show."""
    print("\nx86 arithmetic instructions in the generated code, packed and scalar:")
    for kernel in (
        phase_kernel.advance_network,
        stuart_landau.advance_gaussian,
        stuart_landau.advance_bursts,
        nickel_kernel.integrate,
    ):
        fresh, start = plain(kernel.py_func), time.process_time()
        fresh.compile(kernel.signatures[0])
        code = fresh.inspect_asm(fresh.signatures[0])
        kinds = re.findall(r"\tv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\t", code)
        print(
            f"{kernel.__name__:<24}{kinds.count('p'):5} and {kinds.count('s'):3}; "
            f"compiled in {time.process_time() - start:.1f} s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    compare_kernels(*((10_000, 10) if quick else (20_000, 80)))
    compare_few_with_many(20_000, 10 if quick else 40)
    compare_sizes(5 if quick else 40)
    if not quick:
        count_instructions()
