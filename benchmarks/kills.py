"""Kill a run on the emulated rig at random moments, and see what is left each time.

With --feedback the kills fall in the probe, where the loop runs sample by sample as in a trial.
"""

import argparse
import itertools
import random
import sqlite3
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import closing, nullcontext
from functools import partial

import night_setting
import psutil
from simulation import LABSYNC

from labsync.base.processes import is_alive
from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment.following import follow
from labsync.experiment.launch import resume_run
from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader

PROCESSES = ("front", "guardian", "engine")
VICTIMS = [victims for count in (1, 2) for victims in itertools.combinations(PROCESSES, count)]
SHORT = [('"60 s"', '"0.5 s"'), ('"5 min"', '"1 s"'), ("count = 12", "count = 2")]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)
    return value


def start_command(protocol, folder):
    command = [*LABSYNC, "run", protocol, "--rig", "rig.toml", "--speed", "real"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    threading.Thread(target=subprocess.Popen(command, cwd=folder, **quiet).wait).start()


def kill_once(emulator, start, victims, after_s):
    """Returns the seconds of samples lost, and the seconds until the outputs were safe."""
    emulator.mend()
    before = emulator.state().samples
    start()
    wait_for(lambda: (now := emulator.state()).streaming and now.safe_since is None)
    (run,) = active_runs()
    guardian = psutil.Process(run.guardian_pid)
    engine = psutil.Process(RunHandle(run.run_file).engine().pid)
    processes = {"front": guardian.parent(), "guardian": guardian, "engine": engine}
    time.sleep(after_s)
    acquired = emulator.state().samples - before
    killed_at = time.time()
    for name in victims:
        processes[name].kill()
    safe_s = wait_for(lambda: emulator.state().safe_since) - killed_at
    wait_for(lambda: not any(is_alive(process.pid) for process in processes.values()))
    with closing(sqlite3.connect(run.run_file)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    with RunReader(run.run_file) as file:
        assert (file.status, file.ending.unsafe) == ("interrupted", ()), file.ending
        lost_s = max(acquired - len(file.read(0, 10**9)), 0) / file.rate_hz
    assert follow(resume_run(run.run_file)).status == "finished"
    with RunReader(run.run_file) as file:
        valid = [t for t in file.trials() if t.segment.outcome == "valid"]
    assert len(valid) == len({(t.pair, t.amplitude_v, t.condition) for t in valid}) == 18
    return lost_s, safe_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--rounds", type=int, default=15, help="kills of each kind")
    night_setting.add_night_options(parser)
    arguments = parser.parse_args()
    # A queued run goes on without its front.
    choices = [victims for victims in VICTIMS if victims != ("front",) or not arguments.night]
    kills = len(choices) * (1 if arguments.quick else arguments.rounds)
    profile = load_profile("emulated")
    outcomes = defaultdict(list)
    with (
        night_setting.scratch_folder() as folder,
        running_emulator(profile.value) as emulator,
        night_setting.status_page_polled() if arguments.night else nullcontext(),
    ):
        rig = parse_profile(emulator.point(profile.text))
        (folder / "rig.toml").write_text(rig.text, encoding="utf-8")
        protocol = night_setting.protocol_file(folder, arguments.feedback, *SHORT)
        start = partial(start_command, protocol, folder)
        if arguments.night:
            start = partial(night_setting.start_from_queue, protocol, rig, folder)
        for victims in itertools.islice(itertools.cycle(choices), kills):
            # The ramp up takes 2.2 s, and a trial 1.5 s.
            outcome = kill_once(emulator, start, victims, random.uniform(0, 6))
            outcomes[" and ".join(victims)].append(outcome)
    print(f"{kills} kills: every file opened whole, and every resume completed")
    for victims, results in outcomes.items():
        lost_s, safe_s = map(max, zip(*results, strict=True))
        print(
            f"{victims} ({len(results)} times): at most {lost_s:.2f} s of samples lost "
            f"(target 0.25), safe within {safe_s:.2f} s (target 1)"
        )


if __name__ == "__main__":
    main()
