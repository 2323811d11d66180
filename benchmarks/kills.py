"""Kill a run on the emulated rig at random moments, and see what is left each time."""

import argparse
import random
import sqlite3
import subprocess
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import psutil
from simulation import LABSYNC, variant

from labsync.engine.mailbox import active_runs
from labsync.experiment.following import follow
from labsync.experiment.launch import resume_run
from labsync.rig.backends import load_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader

VICTIMS = [("engine",), ("engine",), ("front",), ("guardian",), ("guardian", "engine")]
SHORT = [('"60 s"', '"0.5 s"'), ('"5 min"', '"1 s"'), ("count = 12", "count = 2")]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)
    return value


def kill_once(emulator, folder, command, victims, after_s):
    """Returns the seconds of samples lost, and the seconds until the outputs were safe."""
    emulator.mend()
    before = emulator.state().samples
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    front = psutil.Popen(command, cwd=folder, **quiet)
    wait_for(lambda: (now := emulator.state()).streaming and now.safe_since is None)
    (run,) = [run for run in active_runs() if run.run_file.is_relative_to(folder)]
    guardian = psutil.Process(run.guardian_pid)
    processes = {"front": front, "guardian": guardian, "engine": guardian.children(True)[-1]}
    time.sleep(after_s)
    acquired = emulator.state().samples - before
    killed_at = time.time()
    for name in victims:
        processes[name].kill()
    safe_s = wait_for(lambda: emulator.state().safe_since) - killed_at
    front.wait()
    wait_for(lambda: run not in active_runs())
    with closing(sqlite3.connect(run.run_file)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    with RunReader(run.run_file) as file:
        assert file.status == "interrupted", file.ending
        lost_s = max(acquired - len(file.read(0, 10**9)), 0) / file.rate_hz
    assert follow(resume_run(run.run_file)).status == "finished"
    with RunReader(run.run_file) as file:
        valid = [t for t in file.trials() if t.segment.outcome == "valid"]
    assert len(valid) == len({(t.pair, t.amplitude_v, t.condition) for t in valid}) == 18
    return lost_s, safe_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    kills = 5 if parser.parse_args().quick else 100
    profile = load_profile("emulated")
    outcomes = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, running_emulator(profile.value) as emulator:
        folder = Path(scratch).resolve()
        (folder / "rig.toml").write_text(emulator.point(profile.text), encoding="utf-8")
        protocol = variant(folder, "protocols", "quick", *SHORT)
        command = [*LABSYNC, "run", protocol, "--rig", "rig.toml", "--speed", "real"]
        for count in range(kills):
            victims = VICTIMS[count % len(VICTIMS)]
            # The ramp up takes 2.2 s, and a trial 1.5 s.
            outcome = kill_once(emulator, folder, command, victims, random.uniform(0, 6))
            outcomes[" and ".join(victims)].append(outcome)
    print(f"{kills} kills: every file opened whole, and every resume completed")
    for victims, results in outcomes.items():
        lost_s, safe_s = map(max, zip(*results, strict=True))
        print(
            f"{victims} ({len(results)} times): at most {lost_s:.2f} s of samples lost (target 1), "
            f"safe within {safe_s:.2f} s (target 2)"
        )


if __name__ == "__main__":
    main()
