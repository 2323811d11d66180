"""The phase and Stuart–Landau ensembles against jitcsde, at equal accuracy.

Both simulate as many realizations for as long, so their standard errors are alike. Each is timed
at several steps or tolerances, and enters with its fastest run that lies within three standard
errors of the reference. CPU time on one core, compilation left out. Needs uv and a C compiler.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from labsync.models.ensemble import measure
from labsync.models.fokker_planck import order_parameter
from labsync.models.noise import Noise
from labsync.models.phase import PhaseEnsemble, pair_network
from labsync.models.stuart_landau import Pair, StuartLandauEnsemble

COPIES, TRANSIENT = 32, 100
STEPS = 0.4, 0.2, 0.1, 0.05, None
TOLERANCES = 1.0, 0.1, 0.03, 0.01, 0.003, 0.001
RIVAL = Path(__file__).resolve().parent / "rivals" / "jitcsde_pairs.py"


def run_labsync(model, step, duration):
    rng = np.random.default_rng(0)
    if model == "phase":
        ensemble = PhaseEnsemble(pair_network(0.95), Noise(1.0), rng, COPIES, step=step)
    else:
        ensemble = StuartLandauEnsemble(Pair(), 1, Noise(1.0), rng, COPIES, step)
    ensemble.advance(1)
    began = time.process_time()
    found = measure(ensemble, TRANSIENT, duration)
    seconds = time.process_time() - began
    return (
        f"{'step' if step else 'automatic'} {ensemble.step:g}",
        seconds,
        found.r2,
        found.standard_error,
    )


def run_jitcsde(model, duration):
    job = json.dumps([model, COPIES, TRANSIENT, duration, TOLERANCES])
    # jitcsde builds with setuptools, which would take a project's folder for its own.
    with tempfile.TemporaryDirectory() as folder:
        command = ["uv", "run", "--quiet", "--script", RIVAL, job]
        printed = subprocess.check_output(command, cwd=folder)
    return json.loads(printed.splitlines()[-1])


def fastest_accurate(name, runs, reference):
    accurate = []
    for setting, seconds, r2, error in runs:
        good = abs(r2 - reference) < 3 * error
        accurate += [seconds] * good
        print(
            f"  {name:<9}{setting:<16}{seconds:7.3f} s  R² {r2:.4f} ± {error:.4f}",
            "off" * (not good),
        )
    return min(accurate, default=float("nan"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    duration = 2000 if parser.parse_args().quick else 20_000
    references = {
        "phase": float(order_parameter(0.95, 1.0)),
        "stuart-landau": run_labsync("stuart-landau", 0.01, 10 * duration)[2],
    }
    for model, reference in references.items():
        print(f"{model}, σ = 1: reference R² {reference:.4f}")
        runs = [run_labsync(model, step, duration) for step in STEPS]
        ours = fastest_accurate("labsync", runs, reference)
        theirs = fastest_accurate("jitcsde", run_jitcsde(model, duration), reference)
        print(f"  labsync is {theirs / ours:.1f} times as fast (target 20)")
        print(f"  at its cautious automatic step, {theirs / runs[-1][1]:.1f} times\n")
