"""Stream 25 electrodes in real time on the emulated rig while every core is kept busy."""

import argparse
import os
import subprocess
import sys
import time
from contextlib import nullcontext

import night_setting
import numpy as np

from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment.following import follow
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import load_protocol
from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader

SPIN = "import time\nend = time.time() + {}\nwhile time.time() < end: pass"


def start(protocol, rig, folder, night):
    if not night:
        return start_experiment(load_protocol(protocol), rig, out=folder, speed=1.0)
    night_setting.start_from_queue(protocol, rig, folder)
    deadline = time.monotonic() + 120
    while not (runs := active_runs()):
        assert time.monotonic() < deadline, "the queue started nothing"
        time.sleep(0.1)
    return RunHandle(runs[0].run_file)


def largest_misfit(file, streams):
    """Each stream is laid beside the record from where it began."""
    starts = [0] + [event.sample for event in file.events() if event.lost_s]
    samples = file.read(0, file.sample_count)
    applied = samples.potential_v[:, None] + samples.noise_v
    if samples.feedback_v is not None:
        applied += samples.feedback_v
    parts = np.split(applied, starts[1:])
    pairs = zip(streams, parts, strict=True)
    return max(np.abs(played[: len(part)] - part).max(initial=0) for played, part in pairs)


def soak(rate, seconds, arguments):
    profile = load_profile("emulated")
    changes = [('"200 Hz"', f'"{rate}"'), ('"60 s"', '"0 s"'), ('"5 min"', f'"{seconds / 9} s"')]
    with (
        night_setting.scratch_folder() as folder,
        running_emulator(profile.value, keep_log=True) as emulator,
        night_setting.status_page_polled() if arguments.night else nullcontext(),
    ):
        protocol = night_setting.protocol_file(folder, arguments.feedback, *changes)
        rig = parse_profile(emulator.point(profile.text))
        spin = [sys.executable, "-c", SPIN.format(seconds + 400)]
        spinners = [subprocess.Popen(spin) for _ in range(0 if arguments.idle else os.cpu_count())]
        try:
            run = start(protocol, rig, folder, arguments.night)
            ending = follow(run)
        finally:
            for spinner in spinners:
                spinner.kill()
                spinner.wait()
        with RunReader(run.run_file) as file:
            count, misfit_v = file.sample_count, largest_misfit(file, emulator.played())
            gaps = sum(event.kind == "gap" for event in file.events())
    print(
        f"{seconds} s at {rate}: {ending.status}, {count} samples, {gaps} gaps (target 0); "
        f"recorded and put out differ by at most {misfit_v * 1e3:.3f} mV (half a bit is 0.153)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--idle", action="store_true", help="leave the other cores alone")
    parser.add_argument("--seconds", type=int, default=600, help="at 200 Hz; a fifth at 2 kHz")
    night_setting.add_night_options(parser)
    arguments = parser.parse_args()
    soak("200 Hz", 10 if arguments.quick else arguments.seconds, arguments)
    if not arguments.feedback:
        soak("2 kHz", 10 if arguments.quick else arguments.seconds // 5, arguments)
