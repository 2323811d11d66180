"""How right the analysis is: R² against the hidden truth, the tests' false alarms, and `paper`."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from labsync.analysis.statistics import ALPHA
from labsync.analysis.synchrony import measure_group
from labsync.experiment.following import follow
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import load_protocol
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Value
from labsync.results.run_trials import analyse_runs
from labsync.rig.backends import load_profile

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.analysis.cell import hidden_r2, record

CASES = [("none", 0.0)] + [(c, v) for v in (0.025, 0.05, 0.1) for c in ("common", "uncorrelated")]
# Nicolaou et al., Phys. Rev. Lett. 125, 094101 (2020): uncorrelated, common and none, at 25, 50
# and 100 mV.
MEASURED = [0.6642, 0.6633, 0.6563, 0.6923, 0.6660, 0.6400, 0.7110, 0.8071, 0.6522]


def r2_errors(seeds, *, recorded=True, rate_hz=200.0, **options):
    """R² from the currents less R² from the potentials, by seed and case."""
    errors = np.empty((seeds, len(CASES)))
    for seed in range(seeds):
        currents, noise, e = record(CASES, rate_hz=rate_hz, seed=seed, **options)
        for k in range(len(CASES)):
            pair = slice(2 * k, 2 * k + 2)
            r2 = measure_group(currents[:, pair], noise[:, pair] if recorded else None, rate_hz).r2
            errors[seed, k] = np.nan if r2 is None else r2 - hidden_r2(e[:, pair], rate_hz)
    return errors


def r2_accuracy(seeds):
    print("Largest error of R² from currents, up to 100 mV (target: 0.01)")
    for name, options in {
        "white noise, 20 min": {},
        "white noise, 5 min": {"seconds": 300},
        "uncoupled": {"coupled": False},
        "Gamma bursts": {"kind": "bursts"},
        "correlation time 50 ms": {"kind": 0.05},
        "correlation time 1 s": {"kind": 1.0},
        "50 Hz": {"rate_hz": 50.0},
        "2 kHz, 5 min": {"rate_hz": 2000.0, "seconds": 300},
    }.items():
        errors = r2_errors(seeds, **({"seconds": 1200} | options))
        print(f"  {name:24} {np.abs(errors).max():.4f} over {errors.size} trials")


def fallback_bias(seeds):
    errors = r2_errors(seeds, recorded=False, seconds=300)
    print(f"Band-pass fallback, error over {seeds} trials of 5 min: mean, largest (no target)")
    for (condition, volts), error in zip(CASES, errors.T, strict=True):
        print(f"  {condition:13}{volts * 1e3:4.0f} mV  {error.mean():+.3f}  {abs(error).max():.3f}")


def false_alarms(trials, experiments):
    """Draw three "conditions" from one pool of simulated trials, whose R² is not normal."""
    pool = []
    for seed in range(trials // 16):
        currents, noise, _ = record([("uncorrelated", 0.05)] * 16, seconds=300, seed=seed)
        pairs = zip(np.hsplit(currents, 16), np.hsplit(noise, 16), strict=True)
        pool += [measure_group(*pair, 200.0).r2 for pair in pairs]
    random, rejected = np.random.default_rng(0), []
    for _ in range(experiments):
        drawn = random.choice(pool, (12, 3), replace=False)
        values = [Value(pair, "abc"[k], r2) for (pair, k), r2 in np.ndenumerate(drawn)]
        family = analyse_values(values, About("")).comparisons
        p_values = family[0].test.p, family[0].p_permutation, min(one.p_holm for one in family)
        rejected.append(np.less(p_values, ALPHA))
    t_test, permutation, any_holm = np.mean(rejected, axis=0)
    margin = 2 * np.sqrt(ALPHA * (1 - ALPHA) / experiments)
    print(f"Rejections with no true difference, in {experiments} experiments of 12 pairs")
    print(f"  t-test {t_test:.4f}, permutation {permutation:.4f} (target: 0.05 ± {margin:.4f})")
    print(f"  any of three after Holm {any_holm:.4f} (target: at most 0.05)")


def paper(seeds):
    print("`paper` (targets: rms under 0.025, and common wins at 100 mV, on every seed)")
    means, wins = [], []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            documents = load_protocol("paper"), load_profile("simulated")
            run = start_experiment(*documents, out=Path(folder), seed=seed)
            follow(run)
            results = analyse_runs([run.run_file])
        means.append([mean.mean for mean in results.means])
        rms = np.sqrt(np.mean(np.subtract(means[-1], MEASURED) ** 2))
        middle, strong = results.comparisons[3], results.comparisons[6]
        ahead = middle.test.t > 0
        wins.append([ahead, ahead and middle.test.p < ALPHA, ahead and middle.significant])
        print(
            f"  seed {seed:2}: rms {rms:.4f}; uncorrelated − common: {middle.difference:+.3f} at "
            f"50 mV (p = {middle.test.p:.2g}), {strong.difference:+.3f} at 100 mV "
            f"(p = {strong.test.p:.2g}); {len(results.warnings)} warnings",
            flush=True,
        )
    ahead, plain, adjusted = np.sum(wins, axis=0)
    print(f"  At 50 mV uncorrelated leads in {ahead} of {len(wins)}: {plain} at p < 0.05, ", end="")
    print(f"{adjusted} after Holm")
    print("  Means over the seeds:", np.round(np.mean(means, axis=0), 3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a short run, to check the script")
    quick = parser.parse_args().quick
    r2_accuracy(1 if quick else 3)
    fallback_bias(2 if quick else 30)
    false_alarms(*((48, 200) if quick else (640, 10_000)))
    paper(range(1, 2 if quick else 11))
