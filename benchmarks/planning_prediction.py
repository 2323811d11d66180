"""`predict` against the adjoint solution, long simulations, and networks of known wiring."""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from labsync.experiment.launch import start_experiment
from labsync.models.nickel import NickelArray, current_a
from labsync.models.nickel_pairs import NickelPair, measure_pairs
from labsync.protocol.schema import correlation_of
from labsync.results.predict.prediction import predict
from labsync.results.recordings.roles import Assignment
from labsync.rig.simulated.waveform import Waveform
from labsync.storage.run_reader import RunReader

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.analysis import known_networks as known
from tests.experiment import cells

FIRST_SEED = 9101
AMPLITUDES_V = (0.025, 0.05, 0.1)
CONDITIONS = ("uncorrelated", "common")
VERDICTS = ("coupled", "undecided", "not coupled")


def predicted(seed, potential_v, count, rig="simulated", **noise):
    protocol = cells.protocol_with(
        potential=f"{potential_v} V", pairing__method="auto", pairing__count=count, **noise
    )
    # With drift, a pair has no one true R².
    profile = cells.profile_with(rig, cell__drift="0 %")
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


def order_parameter(seeds, potential_v, count, rig="simulated"):
    """Only the 25 mV trials are fitted. The others make the prediction reach that far."""
    errors = {(volts, name): [] for volts in AMPLITUDES_V for name in CONDITIONS}
    # A cell with larger currents couples as the model does through a smaller resistor.
    covered, gain = [], Waveform(cells.profile_with(rig).value.cell).gain
    for seed in range(FIRST_SEED + 50, FIRST_SEED + 50 + seeds):
        amplitudes = ["25 mV", "100 mV"]
        prediction, pairs, gammas = predicted(
            seed, potential_v, [count, 1], rig, noise__amplitudes=amplitudes
        )
        random, truths = np.random.default_rng(seed), defaultdict(list)
        for pair, fitted in zip(pairs, prediction.pairs, strict=True):
            for (volts, name), found in errors.items():
                wiring = tuple(gammas[pair.columns]), pair.cross_ohm / gain, potential_v
                model = NickelPair(*wiring, 200.0, volts, correlation_of(name))
                truth = measure_pairs(model, random, 16, 300, 1200).r2
                truths[volts, name].append(truth)
                curves = fitted.r2[name], fitted.phase_only_r2[name]
                found.append(
                    [np.interp(volts, prediction.amplitudes_v, r2) - truth for r2 in curves]
                )
        covered += _coverage(prediction, truths)
    print(f"R² on `{rig}` at {potential_v} V less that of 5.3 h simulated, {seeds * count} pairs")
    print("  (target: 0.03 at 25 mV)   mean  worst pair | phases alone: mean  worst pair")
    for (volts, name), found in errors.items():
        mean, worst = np.mean(found, axis=0), np.abs(found).max(axis=0)
        print(
            f"  {volts * 1e3:3.0f} mV {name:15} {mean[0]:+.3f}  {worst[0]:10.3f} | "
            f"{mean[1]:+18.3f}  {worst[1]:10.3f}",
            flush=True,
        )
    inside, widths = np.transpose(covered)
    print(f"  Below the model's limit, {inside.sum():.0f} of {len(inside)} intervals hold ", end="")
    print(f"the truth (target: 95 %); ± {widths.min():.3f} to ± {widths.max():.3f}", flush=True)


def _coverage(prediction, truths):
    """Whether each interval holds the pairs' true mean, and half its width."""
    for volts in (volts for volts in AMPLITUDES_V if volts <= prediction.valid_to_v):
        means = [np.mean(truths[volts, name]) for name in CONDITIONS]
        bands = [*(prediction.r2_intervals[name] for name in CONDITIONS), prediction.lead]
        for band, truth in zip(bands, [*means, means[0] - means[1]], strict=True):
            low, high = (
                np.interp(volts, prediction.amplitudes_v, x) for x in (band.low, band.high)
            )
            yield low <= truth <= high, (high - low) / 2


def nickel_array(weights, seed, volts, ohms=15e3, seconds=1200):
    """Currents and noise of electrodes whose frequencies span 4 %."""
    random, count = np.random.default_rng(seed), len(weights)
    gammas = 0.01 * (1 + 0.016 * random.permutation(np.linspace(-1, 1, count)))
    array = NickelArray(gammas, 200.0, random.random(count))
    array.connect([], [(j, i, ohms) for i, j in np.argwhere(weights).tolist()])
    noise = volts * random.standard_normal((seconds * 200, count))
    currents = current_a(1.1 + noise, array.advance(1.1 + noise))
    return np.hstack([currents + random.normal(0, 1e-6, noise.shape), noise])


def networks(seeds, count=6):
    print(f"Links of {count} oscillators in 20 min: called coupled, undecided, not coupled")
    columns = [str(k + 1) for k in range(2 * count)]
    with_noise = Assignment(group=columns[:count], noise=columns[count:], rate_hz=200.0)
    for title, make, given in (
        (
            "phase oscillators",
            lambda w, seed: known.oscillators(w, seed=seed),
            Assignment(group="all", rate_hz=known.RATE_HZ),
        ),
        ("nickel, no noise", lambda w, seed: nickel_array(w, seed, 0.0), with_noise),
        ("nickel, 25 mV", lambda w, seed: nickel_array(w, seed, 0.025), with_noise),
    ):
        tally = Counter()
        for k, name in enumerate(("directed ring", "chain", "star", "none") * seeds):
            weights = known.wiring(name, count)
            with tempfile.TemporaryDirectory() as folder:
                np.save(path := Path(folder) / "array.npy", make(weights, FIRST_SEED + k))
                (network,) = predict(path, given).networks
            place = network.channels.index
            tally.update(
                (weights[place(x.target), place(x.source)], x.verdict) for x in network.links
            )
        real, absent = ([tally[weight, verdict] for verdict in VERDICTS] for weight in (1, 0))
        print(f"  {title:18} real links {real}, absent ones {absent}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    sensitivity(1 if quick else 3, 1.1)
    order_parameter(1 if quick else 3, 1.1, 2 if quick else 4)
    order_parameter(1 if quick else 3, 1.1, 2 if quick else 4, "realistic")
    networks(1 if quick else 3)
    if not quick:
        sensitivity(1, 1.2)
