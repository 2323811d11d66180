"""Faults of an experiment's design, each of which can pass for an effect. For `accuracy.py`."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from labsync.results.export import export_run
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.statement import statement
from labsync.storage.exporters.table import Selection
from tests.analysis.imperfect_rig import Cell, Inputs, record
from tests.results.test_export_fidelity import run_behind

PAIRS, SECONDS = 4, 120
NOISES = ("uncorrelated", "common")


def manifest(folder, trials, amplitude="50 mV"):
    """`trials` are (pair, condition, currents, noise), and the noise may be None."""
    lines = ['rate = "200 Hz"', f'amplitude = "{amplitude}"', "currents = [1, 2]"]
    for k, (pair, condition, currents, noise) in enumerate(trials):
        np.save(folder / f"{k}.npy", currents if noise is None else np.hstack([currents, noise]))
        lines += ["[[trials]]", f'file = "{k}.npy"', f'pair = "{pair}"']
        lines += [f'condition = "{condition}"', f"noise = {[] if noise is None else [3, 4]}"]
    (folder / "manifest.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "manifest.toml"


def played(cell=lambda pair, name: Cell(), seed=lambda pair: pair, alternating=True):
    return [
        (pair, name, *record(name, cell=cell(pair, name), seconds=SECONDS, seed=seed(pair))[:2])
        for pair in range(PAIRS)
        for name in NOISES[:: (-1) ** (pair * alternating)]
    ]


def sound(folder):
    return [manifest(folder, played())]


def with_and_without_noise(folder):
    common = [trial for trial in played() if trial[1] == "common"]
    return [manifest(folder, common + [(k, "uncorrelated", i, None) for k, _, i, _ in common])]


def a_copy(folder):
    (first := folder / "first").mkdir()
    given = manifest(first, played())
    return [given, shutil.copytree(first, folder / "second") / given.name]


def another_spelling(folder):
    given = manifest(folder, played())
    text = given.read_text(encoding="utf-8")
    again = (
        text[text.index("[[") :].replace('file = "', 'file = "./').replace('pair = "', 'pair = "9')
    )
    given.write_text(f"{text}\n{again}", encoding="utf-8")
    return [given]


def one_noise(folder):
    return [manifest(folder, played(lambda k, _: Cell(coupling=0.006 + 4e-4 * k), lambda _: 0))]


def swapped_labels(folder):
    return [manifest(folder, [(k, NOISES[name == NOISES[0]], *x) for k, name, *x in played()])]


def wrong_amplitude(folder):
    return [manifest(folder, played(), "25 mV")]


def fixed_order(folder):
    def drifted(_, name):
        return Cell(potential=(10.85 + 0.1 * NOISES.index(name),) * 2)

    return [manifest(folder, played(drifted, alternating=False))]


#: The files of each, and the words that the statement needs. None if it must need no caution.
DESIGNS = {
    "sound": (sound, None),
    "the same currents, with and without noise": (with_and_without_noise, "same samples"),
    "a manifest and its copy": (a_copy, None),
    "./file beside file": (another_spelling, None),
    "one noise record for all pairs": (one_noise, "shares its noise"),
    "labels swapped": (swapped_labels, "labelled as"),
    "the wrong amplitude": (wrong_amplitude, "amplitude is given"),
    "V0 drifts, in a fixed order": (fixed_order, "fixed order"),
}


def designs():
    print(f"Designs of {PAIRS} pairs (target: no more are counted, and each fault is stated)")
    for name, (make, words) in DESIGNS.items():
        with tempfile.TemporaryDirectory() as folder:
            results = analyse_files(make(Path(folder)))
        text, pairs = " ".join(statement(results)), results.comparisons[0].n
        is_right = pairs <= PAIRS and (words in text if words else "Caution" not in text)
        print(f"  {name:44}{pairs} pairs tested, {'right' if is_right else f'WRONG: {text}'}")
    print("Largest change of R² in an export decimated by 10, at 100 mV (target: 0.005)")
    for name, inputs in {
        "lags of 1 and 2 samples": Inputs(lags=(1, 2)),
        "of 9 and 1.4, through 20 Hz": Inputs(lags=(9, 1.4), follower=(20, 1)),
        "of 1 and 3, clock 100 ppm off": Inputs(lags=(1, 3), clock_ppm=100),
        "of 1 and 2, eighth order at 20 Hz": Inputs(lags=(1, 2), follower=(20, 8)),
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            run_behind(inputs, run := Path(folder) / "a.labsync")
            out = export_run(run, run.with_suffix(".h5"), selection=Selection(decimate=10)).path
            own, again = ([row.r2 for row in analyse_files([x]).trials] for x in (run, out))
        print(f"  {name:44}{np.abs(np.subtract(own, again)).max():.4f}", flush=True)
