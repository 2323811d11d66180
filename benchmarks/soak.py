"""Stream 25 electrodes in real time on the emulated rig while every core is kept busy."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from simulation import variant

from labsync.experiment.following import follow
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import load_protocol
from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader

SPIN = "import time\nend = time.time() + {}\nwhile time.time() < end: pass"


def soak(rate, seconds):
    profile = load_profile("emulated")
    changes = [('"200 Hz"', f'"{rate}"'), ('"60 s"', '"0 s"'), ('"5 min"', f'"{seconds / 9} s"')]
    with (
        tempfile.TemporaryDirectory() as folder,
        running_emulator(profile.value, keep_log=True) as emulator,
    ):
        protocol = load_protocol(variant(folder, "protocols", "quick", *changes))
        rig = parse_profile(emulator.point(profile.text))
        spin = [sys.executable, "-c", SPIN.format(seconds + 300)]
        spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count())]
        try:
            run = start_experiment(protocol, rig, out=Path(folder), speed=1.0)
            ending = follow(run)
        finally:
            for spinner in spinners:
                spinner.kill()
                spinner.wait()
        with RunReader(run.run_file) as file:
            samples = file.read(0, file.sample_count)
            gaps = sum(event.kind == "gap" for event in file.events())
        played = np.concatenate(emulator.played())[: len(samples)]
    misfit_v = np.abs(played - samples.potential_v[:, None] - samples.noise_v).max()
    print(
        f"{seconds} s at {rate}: {ending.status}, {len(samples)} samples, {gaps} gaps (target 0); "
        f"recorded and put out differ by at most {misfit_v * 1e3:.3f} mV (half a bit is 0.153)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    soak("200 Hz", 10 if quick else 600)
    soak("2 kHz", 10 if quick else 120)
