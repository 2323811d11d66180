"""Fitted g(θ) against the adjoint solution, and predicted R² against long simulations."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from labsync.experiment.launch import start_experiment
from labsync.models.nickel_pairs import NickelPair, measure_pairs
from labsync.protocol.schema import correlation_of
from labsync.results.predict.prediction import predict
from labsync.storage.run_reader import RunReader

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.experiment import cells

FIRST_SEED = 9101
AMPLITUDES_V = (0.025, 0.05, 0.1)
CONDITIONS = ("uncorrelated", "common")


def predicted(seed, potential_v, count, **noise):
    protocol = cells.protocol_with(
        potential=f"{potential_v} V", pairing__method="auto", pairing__count=count, **noise
    )
    profile = cells.profile_with()
    with tempfile.TemporaryDirectory() as folder:
        run = start_experiment(protocol, profile, out=Path(folder), seed=seed)
        with RunReader(cells.finished(run)) as file:
            pairs = file.pairs()
        return predict(run.run_file), pairs, cells.true_gammas(profile, seed)


def sensitivity(seeds, potential_v):
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        noise = {"noise__amplitudes": "25 mV", "noise__conditions": "uncorrelated"}
        prediction, _, gammas = predicted(seed, potential_v, 6, **noise)
        found.append(cells.against_adjoint(prediction, gammas, potential_v))
    correlations, sizes = np.hstack(found)
    print(
        f"g at {potential_v} V, from 20 min at 25 mV, {len(sizes)} electrodes: correlation at "
        f"least {correlations.min():.3f} (target: 0.95), median {np.median(correlations):.3f}; "
        f"size {sizes.min():.2f} to {sizes.max():.2f} of the adjoint's",
        flush=True,
    )


def order_parameter(seeds, potential_v, count):
    """Only the 25 mV trials are fitted. The others make the prediction reach that far."""
    errors = {(volts, name): [] for volts in AMPLITUDES_V for name in CONDITIONS}
    for seed in range(FIRST_SEED + 50, FIRST_SEED + 50 + seeds):
        amplitudes = ["25 mV", "100 mV"]
        prediction, pairs, gammas = predicted(
            seed, potential_v, [count, 1], noise__amplitudes=amplitudes
        )
        random = np.random.default_rng(seed)
        for pair, fitted in zip(pairs, prediction.pairs, strict=True):
            for (volts, name), found in errors.items():
                wiring = tuple(gammas[pair.columns]), pair.cross_ohm, potential_v
                model = NickelPair(*wiring, 200.0, volts, correlation_of(name))
                truth = measure_pairs(model, random, 16, 300, 1200).r2
                curves = fitted.r2[name], fitted.phase_only_r2[name]
                found.append(
                    [np.interp(volts, prediction.amplitudes_v, r2) - truth for r2 in curves]
                )
    print(f"R² at {potential_v} V less that of 5.3 h simulated, {seeds * count} pairs")
    print("  (target: 0.03 at 25 mV)   mean  worst pair | phases alone: mean  worst pair")
    for (volts, name), found in errors.items():
        mean, worst = np.mean(found, axis=0), np.abs(found).max(axis=0)
        print(
            f"  {volts * 1e3:3.0f} mV {name:15} {mean[0]:+.3f}  {worst[0]:10.3f} | "
            f"{mean[1]:+18.3f}  {worst[1]:10.3f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    sensitivity(1 if quick else 3, 1.1)
    order_parameter(1 if quick else 2, 1.1, 2 if quick else 12)
    if not quick:
        sensitivity(1, 1.2)
        order_parameter(1, 1.2, 6)
