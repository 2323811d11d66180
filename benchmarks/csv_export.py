"""CSV export against pandas.DataFrame.to_csv on the same data, and the memory that exports need."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from peak_memory import run_measured

from labsync.protocol.steps import Pair
from labsync.results.export import export_run
from labsync.results.frames import samples_frame
from labsync.storage.run_records import Ending, Header, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file

ELECTRODES, RATE_HZ, TRIAL_SAMPLES = 25, 200, 20_000


def write_run(path: Path, trials: int) -> Path:
    """Twelve pairs with random samples, whose digits are the most work to print."""
    random = np.random.default_rng(0)
    facts = ("id", "speed", "experiment", "2026-01-01T00:00:00+00:00", 0, "simulated", True, "cell")
    create_run_file(path, Header(*facts, ELECTRODES, RATE_HZ, "", "", {}))
    pairs = [Pair(k + 1, (2 * k + 1, 2 * k + 2), 6900.0) for k in range(ELECTRODES // 2)]
    with RunWriter(path) as writer:
        for number in range(trials):
            start = writer.sample_count
            for _ in range(10):
                noise, currents = random.standard_normal((2, TRIAL_SAMPLES // 10, ELECTRODES), "f4")
                potential = np.full(len(noise), 1.1, np.float32)
                writer.append(Samples(writer.sample_count, potential, noise / 20, currents / 1e4))
            stop = writer.sample_count
            segment = Segment(number, str(number), "trial", 1.1, start, start, stop, "valid")
            writer.set_segment(segment, [TrialRecord(segment, p, 0.05, "common") for p in pairs])
            writer.commit()
        writer.end(Ending("finished", unsafe=()))
    return path


def compare_speed(run: Path, folder: Path) -> None:
    frame = samples_frame(run)
    for format, marks in (("csv", ",."), ("csv-semicolon", ";,")):
        started = time.perf_counter()
        export_run(run, folder / "own.csv", format, replace=True)
        between = time.perf_counter()
        frame.to_csv(folder / "pandas.csv", sep=marks[0], decimal=marks[1], index=False)
        own, theirs = between - started, time.perf_counter() - between
        print(
            f"{format}, {len(frame):,} rows: {own:.2f} s from the run file, synced to disk; pandas "
            f"{theirs:.2f} s from memory: {theirs / own:.1f} times as fast (target: 3 or more)"
        )


def compare_memory(short: Path, long: Path, folder: Path) -> None:
    for format in ("csv", "hdf5", "mat"):
        options = ["--format", format, "--out", str(folder / "out"), "--replace"]
        command = [sys.executable, "-m", "labsync", "export"]
        peaks = [run_measured([*command, str(run), *options]).peak_mb for run in (short, long)]
        print(
            f"{format}: peak memory {peaks[0]:.0f} MB, and {peaks[1]:.0f} MB for ten times the "
            "samples (target: no growth)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    trials = 1 if parser.parse_args().quick else 6
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        short = write_run(folder / "short.labsync", trials)
        compare_speed(short, folder)
        compare_memory(short, write_run(folder / "long.labsync", 10 * trials), folder)


if __name__ == "__main__":
    main()
