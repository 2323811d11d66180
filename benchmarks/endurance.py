"""A 24-hour run and a run of 250 electrodes, each analysed, reported, exported and zoomed."""

import argparse
import shutil
import tempfile
import time

from peak_memory import run_measured
from simulation import LABSYNC, timed_run, variant

from labsync.storage.run_reader import RunReader


def use(run_file, formats):
    for suffix in formats:
        out = run_file.with_suffix(f".{suffix}")
        took = run_measured([*LABSYNC, "export", str(run_file), "--out", str(out)])
        print(
            f"  export to {suffix}: {out.stat().st_size / 1e9:.1f} GB in {took.seconds:.0f} s, "
            f"peak {took.peak_mb:.0f} MB"
        )
        out.unlink()
    started = time.perf_counter()
    with RunReader(run_file) as run:
        run.envelope(0, run.sample_count)
    print(
        f"  file of {run_file.stat().st_size / 1e9:.1f} GB; its overview is read in "
        f"{time.perf_counter() - started:.2f} s"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--keep", metavar="DIR", help="record here, and keep the two large runs")
    arguments = parser.parse_args()
    trial = ('"5 min"', '"1 min"' if arguments.quick else '"19 min"')
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or scratch
        for repeats in (1, 8):
            more = ("[schedule]", f"[schedule]\nrepeats = {repeats}")
            protocol = variant(scratch, "protocols", "quick", trial, more)
            run_file = timed_run(folder, "25 electrodes", protocol)
            if repeats == 1:
                shutil.rmtree(run_file.parent)
        use(run_file, ["h5", "mat", "csv"])
        for count in (25, 250):
            rig = variant(scratch, "hardware_profiles", "simulated", ("s = 25", f"s = {count}"))
            changes = [("count = 12", f"count = {count // 2}")] + [trial] * arguments.quick
            protocol = variant(scratch, "protocols", "quick", *changes)
            run_file = timed_run(folder, f"{count} electrodes", protocol, rig)
        use(run_file, ["h5", "csv"])


if __name__ == "__main__":
    main()
