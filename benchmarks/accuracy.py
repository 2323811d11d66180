"""How right the analysis is: behind imperfect rigs, on measured currents, and in its tests.

The recipes are played by a simulation that shares nothing with labsync, written to files with a
manifest, and analysed as `labsync analyze` does it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from itertools import combinations, product
from pathlib import Path
from subprocess import PIPE

import numpy as np
from scipy import signal

import labsync
from labsync.analysis.statistics import ALPHA
from labsync.analysis.synchrony import measure_group
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Value
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.roles import Assignment
from labsync.results.statement import statement

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from accuracy_designs import designs
from accuracy_recipes import KNOWN, OTHERS

from tests.analysis import imperfect_rig

CONDITIONS = ("uncorrelated", "common", "none")
MOST_BIAS = 0.005
FIRST_SEED = 700
ROOT = Path(__file__).resolve().parents[1]
#: Smooth and relaxation currents, and the groups of their electrodes.
MEASURED_FILES = {
    "m092111_1.dat": [(1, 2)],
    "m061011_1.dat": [*combinations((1, 2, 3, 4), 2), (1, 2, 3, 4)],
}
# Nicolaou et al., Phys. Rev. Lett. 125, 094101 (2020): uncorrelated, common and none, at 25, 50
# and 100 mV.
MEASURED = [0.6642, 0.6633, 0.6563, 0.6923, 0.6660, 0.6400, 0.7110, 0.8071, 0.6522]


def write_experiment(recipe, seeds, seconds, folder):
    """A manifest with a pair for each seed, and the true R² of its trials in their order."""
    cell, truths = recipe.cell, []
    lines = [f'rate = "{cell.rate_hz} Hz"', f'amplitude = "{recipe.volts} V"', "currents = [1, 2]"]
    for seed in seeds:
        for condition in np.roll(CONDITIONS, seed)[:: (-1) ** seed].tolist():
            currents, noise, e = imperfect_rig.record(
                condition, recipe.volts, cell, recipe.inputs, seconds=seconds, seed=seed
            )
            if recipe.spoil:
                currents, noise = recipe.spoil(currents, noise)
            name = f"{seed}-{condition}.npy"
            np.save(folder / name, currents if noise is None else np.hstack([currents, noise]))
            lines += ["[[trials]]", f'file = "{name}"', f'pair = "{seed}"']
            lines += [f'condition = "{condition}"', f"noise = {[] if noise is None else [3, 4]}"]
            # A peaked current swings about a middle that moves, and has no phase about any other.
            centred = bool(recipe.inputs.peakedness) or cell.potential[0] > 12
            truths.append(imperfect_rig.true_r2(e, centred=centred, rate_hz=cell.rate_hz))
    (folder / "manifest.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "manifest.toml", truths


def try_recipe(recipe, seeds, seconds):
    """The biases of uncorrelated − common and of uncorrelated − none, and what was said."""
    with tempfile.TemporaryDirectory() as folder:
        # Shorter trials scatter more, so there are more of them.
        seeds = range(seeds[0], seeds[0] + round(len(seeds) / recipe.length))
        manifest, truths = write_experiment(recipe, seeds, seconds * recipe.length, Path(folder))
        try:
            results = analyse_files([manifest])
        except labsync.InputError as error:
            return np.nan, np.nan, f"refused: {str(error).partition('since ')[2]}"
    errors = {name: [] for name in CONDITIONS}
    for row, truth in zip(results.trials, truths, strict=True):
        errors[row.condition].append(np.nan if row.r2 is None else row.r2 - truth)
    uncorrelated, common, none = (np.mean(errors[name]) for name in CONDITIONS)
    doubts = [text for one in results.comparisons[:1] for text in one.doubts]
    is_flagged = any(row.flags or row.measures.band_passed for row in results.trials)
    said = next((text for text in doubts if text in " ".join(statement(results))), "")
    return uncorrelated - common, uncorrelated - none, said if is_flagged else ""


def recipes(chosen, seeds, seconds):
    print(f"Bias of uncorrelated − common (and − none), over {len(seeds)} pairs of {seconds} s")
    outcomes = []
    for recipe in chosen:
        bias, other, said = try_recipe(recipe, seeds, seconds)
        outcome = "right" if abs(bias) <= MOST_BIAS else "SILENT"
        if said:
            outcome = "FALSE ALARM" if recipe.harmless else "said"
        outcomes.append(outcome)
        print(f"  {recipe.name:38}{bias:+.4f} ({other:+.4f}) {outcome:6} {said[:150]}", flush=True)
    counts = ", ".join(f"{outcomes.count(one)} {one.lower()}" for one in sorted(set(outcomes)))
    print(f"  Of {len(chosen)} recipes: {counts} (target: none silent beyond {MOST_BIAS})")


def fallback(seeds, seconds):
    print(f"Band-pass, without noise columns: mean error of R² in {len(seeds)} trials (no target)")
    for volts in (0.025, 0.05, 0.1):
        errors = {name: [] for name in CONDITIONS}
        for name, seed in product(CONDITIONS, seeds):
            currents, _, e = imperfect_rig.record(name, volts, seconds=seconds, seed=seed)
            errors[name].append(measure_group(currents, None, 200.0).r2 - imperfect_rig.true_r2(e))
        means = ", ".join(f"{name} {np.mean(found):+.3f}" for name, found in errors.items())
        print(f"  {volts * 1e3:3.0f} mV: {means}", flush=True)


def sound_trials(seeds):
    """All three amplitudes and conditions, on the untidy cell, in which nothing is faulty."""
    flags = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            flags += list(labsync.run("quick", "realistic", out=folder, seed=seed).trials["flags"])
    flagged = [found for found in flags if found]
    print(f"Sound trials on `realistic`: {len(flagged)} of {len(flags)} flagged (target: 1 %)")
    for found in flagged:
        print(f"  {found[0]}")


def peak_to_peak_r2(currents, seconds):
    """By scipy's peaks, over the middle part that labsync measures."""
    smooth = signal.sosfiltfilt(signal.butter(2, 5, fs=200, output="sos"), currents, axis=0)
    peaks = [signal.find_peaks(x, prominence=np.ptp(x) / 3, distance=300)[0] for x in smooth.T]
    rows = np.arange(round(200 * seconds)) + (len(currents) - 200 * seconds) / 2
    turns = np.array([np.interp(rows, one, np.arange(len(one))) for one in peaks])
    return float(np.mean(np.abs(np.exp(2j * np.pi * turns).mean(axis=0)) ** 2))


def measured_files(folder):
    print("Measured currents: R² from peak to peak; without a noise column, and with one of zeros")
    print("(target: both within 0.01); and the latter with plain Hilbert phases")
    for name, groups in MEASURED_FILES.items():
        for group in groups:
            currents = np.loadtxt(folder / name)[:, [k - 1 for k in group]]
            # Each line starts with a tab, which makes an empty first column.
            given = Assignment(group=[[str(k + 1) for k in group]], rate_hz=200.0)
            (row,) = analyse_files([folder / name], given).trials
            reference = peak_to_peak_r2(currents, row.measures.duration_s)
            quiet = measure_group(currents, 0 * currents, 200.0)
            found = ", ".join(f"{r2:.4f}" for r2 in (reference, row.r2, quiet.r2, quiet.r2_hilbert))
            print(f"  {name} {group!s:13} {found}", flush=True)


def cpu_time(tree, run):
    """Of the fastest of four analyses, in a process that imports labsync from this tree."""
    script = (
        "import labsync, sys, time, timeit; print(min(timeit.repeat("
        "lambda: labsync.analyze(sys.argv[1]), timer=time.process_time, number=1, repeat=4)))"
    )
    command = [sys.executable, "-c", script, str(run)]
    env = os.environ | {"PYTHONPATH": str(tree)}
    return float(subprocess.run(command, cwd=tree, env=env, check=True, stdout=PIPE).stdout)


def speed(released, protocol):
    """The released code makes the run, since only it writes a file that both can read."""
    with tempfile.TemporaryDirectory() as folder:
        script = f"import labsync; labsync.run({protocol!r}, out={folder!r}, seed=1)"
        env = os.environ | {"PYTHONPATH": str(released)}
        subprocess.run([sys.executable, "-c", script], cwd=released, env=env, check=True)
        run = next(Path(folder).rglob("*.labsync"))
        before, now = (cpu_time(tree, run) for tree in (released, ROOT))
    print(f"Analysis of `{protocol}`: {now:.2f} s of CPU, against {before:.2f} s: ", end="")
    print(f"{now / before:.2f} times (target: 1.3)")


def false_alarms(trials, experiments):
    """Draw three "conditions" from one pool of simulated trials, whose R² is not normal."""
    records = (imperfect_rig.record("uncorrelated", seed=seed) for seed in range(trials))
    pool = [measure_group(currents, noise, 200.0).r2 for currents, noise, _ in records]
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
            results = analyse_files([labsync.run("paper", out=folder, seed=seed).run_file])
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
    parts = ["recipes", "designs", "fallback", "realistic", "alarms", "paper"]
    parser.add_argument("--only", nargs="*", choices=parts, default=parts)
    parser.add_argument("--quick", action="store_true", help="a short run, to check the script")
    parser.add_argument("--nickel", type=Path, help="the folder of the measured currents")
    parser.add_argument("--released", type=Path, help="a checkout of an earlier labsync, to time")
    asked = parser.parse_args()
    quick, seeds = asked.quick, range(FIRST_SEED, FIRST_SEED + (2 if asked.quick else 4))
    if "recipes" in asked.only:
        recipes(KNOWN[::5] if quick else KNOWN + OTHERS, seeds, 600)
    if "designs" in asked.only:
        designs()
    if "fallback" in asked.only:
        fallback(seeds if quick else range(FIRST_SEED, FIRST_SEED + 20), 300)
    if "realistic" in asked.only:
        sound_trials(seeds[:1] if quick else seeds)
    if asked.nickel:
        measured_files(asked.nickel)
    if asked.released:
        for protocol in ("quick",) if quick else ("quick", "paper"):
            speed(asked.released.resolve(), protocol)
    if "alarms" in asked.only:
        false_alarms(*((48, 200) if quick else (320, 4000)))
    if "paper" in asked.only:
        paper(range(1, 2 if quick else 4))
