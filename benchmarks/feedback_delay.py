"""The shortest delay of feedback that holds on the emulated rig, through nidaqmx and the engine.

25 electrodes are coupled all to all under noise. A delay holds if the run has no gap, neither in
the 90 s that measure the resistances nor in the trial. The emulator shares the computer, so its
own stalls count too. So does any freeze of the whole computer, as when a virtual machine's host
holds it back: the longest is given with each result.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
from simulation import variant

from labsync.base.units import TIME, parse_quantity
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import load_profile
from labsync.rig.priority import Priority
from labsync.storage.run_reader import RunReader

SPAWN = multiprocessing.get_context("spawn")
LOADS = {"idle": "With no load added", "busy": "With a spinning process for each core"}
PROTOCOL = """
name = "All to all"
potential = "1.10 V"
[noise]
amplitudes = ["50 mV"]
conditions = ["uncorrelated"]
[schedule]
settle = "0 s"
trial = "{seconds} s"
retries = 0
[[groups]]
electrodes = "1-25"
cross_resistance = "200 kohm"
network = "all-to-all"
[feedback]
delay = "{delay_ms} ms"
"""


def watch_for_freezes(longest_s):
    """A process of the loop's own priority that only sleeps is late only if all others are."""
    Priority().set(True)
    while True:
        before = time.perf_counter()
        time.sleep(0.002)
        longest_s.value = max(longest_s.value, time.perf_counter() - before - 0.002)


def try_delay(folder, profile, delay_ms, seconds):
    """Returns whether it held."""
    protocol = parse_protocol(PROTOCOL.format(seconds=seconds, delay_ms=delay_ms))
    psutil.cpu_percent()
    started, run = time.monotonic(), start_experiment(protocol, profile, out=folder, speed=1.0)
    freeze_s = SPAWN.Value("d", 0.0, lock=False)
    watcher = SPAWN.Process(target=watch_for_freezes, args=(freeze_s,), daemon=True)
    watcher.start()
    ending = run.wait()
    watcher.kill()
    load = f"{psutil.cpu_percent():.0f} % of all cores in use, load {psutil.getloadavg()[1]:.1f}"
    load += f", frozen for up to {1e3 * freeze_s.value:.0f} ms"
    with RunReader(run.run_file) as file:
        closed = [one for one in file.segments() if one.kind in ("feedback probe", "trial")]
        held_s = sum(one.stop - one.start for one in closed) / (file.rate_hz or 1)
        gaps = [event for event in file.events() if event.kind == "gap"]
        if not (file.fact("feedback_sampling") or {}).get("high_priority"):
            load += ", a high priority was refused"
    held = ending.status == "finished" and not gaps
    outcome = f"held for {held_s:.0f} s" if held else f"ended after {held_s:.0f} s"
    why = "" if held else f": {(ending.reason or gaps[0].text)[:130]}"
    print(
        f"  {delay_ms:3} ms {outcome} ({time.monotonic() - started:.0f} s, {load}){why}", flush=True
    )
    return held


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", default="10 min", help="of the coupled trial")
    parser.add_argument("--delays", type=int, nargs="+", default=[10, 15, 20, 25, 35, 50, 100])
    parser.add_argument("--load", choices=LOADS, nargs="+", default=list(LOADS))
    arguments = parser.parse_args()
    seconds = parse_quantity(arguments.duration, TIME)
    for load in arguments.load:
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            any_delay = ('feedback_delay = "25 ms"', 'feedback_delay = "5 ms"')
            profile = load_profile(variant(folder, "hardware_profiles", "emulated", any_delay))
            for _ in range(os.cpu_count() if load == "busy" else 0):
                spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
                stack.callback(spinner.wait)
                stack.callback(spinner.kill)
            print(f"{LOADS[load]}, and a trial of {arguments.duration}:", flush=True)
            tried = (ms for ms in arguments.delays if try_delay(Path(folder), profile, ms, seconds))
            shortest = next(tried, None)
            print(f"  The shortest that held: {f'{shortest} ms' if shortest else 'none'}")


if __name__ == "__main__":
    main()
