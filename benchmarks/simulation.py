"""The whole command on the simulated cell: speed, memory, and how both grow with the run."""

import argparse
import json
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from peak_memory import run_measured

from labsync.base.places import bundled_files
from labsync.storage.run_reader import RunReader

LABSYNC = [sys.executable, "-m", "labsync"]


def variant(folder, kind, name, *changes):
    """A bundled file with some of its text changed."""
    text = bundled_files(kind)[name].read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    with tempfile.NamedTemporaryFile("wb", suffix=".toml", dir=folder, delete=False) as file:
        file.write(text.encode())
    return file.name


def timed_run(folder, title, protocol, rig="simulated"):
    """Returns the run file."""
    measured = run_measured([*LABSYNC, "run", protocol, "--rig", rig, "--out", folder, "--json"])
    answer = json.loads(measured.output)
    with RunReader(answer["run_file"]) as run:
        cell_s = run.sample_count / run.rate_hz
    print(
        f"{title}: {cell_s / 3600:.1f} h and {len(answer['trials'])} trials in "
        f"{measured.seconds:.1f} s, {cell_s / measured.seconds:.0f} times real time, "
        f"peak {measured.peak_mb:.0f} MB over all processes"
    )
    return Path(answer["run_file"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    seconds = statistics.median(run_measured([*LABSYNC, "--help"]).seconds for _ in range(9))
    print(f"labsync --help: {seconds:.2f} s (target 0.3 s)")
    print("Targets: quick in 15 s; 500 times real time; 500 MB, however many the trials")
    with tempfile.TemporaryDirectory() as folder:
        repeats = ("[schedule]", f"[schedule]\nrepeats = {2 if quick else 10}")
        longer = variant(folder, "protocols", "quick", repeats)
        runs = [("warm-up", "quick"), ("quick", "quick"), ("quick, repeated", longer)]
        for title, protocol in runs if quick else [*runs, ("paper", "paper")]:
            shutil.rmtree(timed_run(folder, title, protocol).parent)


if __name__ == "__main__":
    main()
