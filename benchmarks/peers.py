"""labsync beside QCoDeS, PyMeasure and bluesky, which go into an environment of their own."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from peak_memory import run_measured

from labsync.experiment.following import follow
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import load_protocol
from labsync.rig.backends import load_profile
from labsync.storage.run_reader import RunReader

PEERS = ["qcodes", "pymeasure", "bluesky", "ophyd", "suitcase-msgpack"]
RECORDERS = ["labsync", "qcodes", "qcodes_numeric", "pymeasure", "bluesky", "disk"]
SCRIPT = str(Path(__file__).with_name("peer_recorders.py"))
KILL_AT_ROWS = 1800


def install_peers(folder):
    subprocess.run(["uv", "venv", "-q", "-p", sys.executable, folder], check=True)
    subprocess.run(["uv", "pip", "install", "-q", "-p", folder, "--compile", *PEERS], check=True)
    return str(Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python"))


def said(output, word):
    return float([line for line in output.splitlines() if line.startswith(word)][-1].split()[1])


def at_full_speed(command, seconds, mode="fast"):
    with tempfile.TemporaryDirectory() as folder:
        launched = time.time()
        took = run_measured([*command, folder, mode, str(seconds)])
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
    rows = said(took.output, "rows")
    start_s = said(took.output, "ready") - launched
    return rows / said(took.output, "seconds"), size / rows, took.peak_mb, start_s


def rows_left_after_a_kill(command):
    """At 200 rows a second, half a second after the last block was handed over."""
    with tempfile.TemporaryDirectory() as folder:
        live = [*command, folder, "live", "60"]
        with subprocess.Popen(live, stdout=subprocess.PIPE, text=True) as process:
            next(line for line in process.stdout if line.strip() == f"rows {KILL_AT_ROWS}")
            time.sleep(0.5)
            process.kill()
        return int(said(run_measured([*command, folder, "count"]).output, "rows"))


def beside_the_disk(rounds):
    """By turns, since a disk's rate wanders."""
    labsync, disk = ([sys.executable, SCRIPT, name] for name in ("labsync", "disk"))
    for mode, what in (("fast", "random floats"), ("measured", "16-bit currents")):
        turns = [(at_full_speed(labsync, 2, mode), at_full_speed(disk, 2)) for _ in range(rounds)]
        turns.sort(key=lambda turn: turn[0][0] / turn[1][0])
        (rate, size, *_), (disk_rate, *_) = turns[rounds // 2]
        print(
            f"{what}: {rate:,.0f} rows/s of {size:.0f} bytes, {rate / disk_rate:.0%} of the "
            f"disk's {disk_rate:,.0f} (target 35%)"
        )


def size_of_a_day():
    """The run `quick`, scaled up. Format 1 took 208 bytes a row, or 3.6 GB."""
    for rig in ("simulated", "realistic"):
        with tempfile.TemporaryDirectory() as folder:
            run = start_experiment(load_protocol("quick"), load_profile(rig), out=Path(folder))
            assert follow(run).status == "finished"
            with RunReader(run.run_file) as file:
                days = file.sample_count / file.rate_hz / 86400
            print(f"A day on {rig}: {run.run_file.stat().st_size / days / 1e9:.2f} GB (target 1.8)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", help="of an environment that has the peers already")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--disk", action="store_true", help="leave the peers out")
    arguments = parser.parse_args()
    beside_the_disk(1 if arguments.quick else 5)
    size_of_a_day()
    if arguments.disk:
        return
    rates = {}
    with tempfile.TemporaryDirectory() as environment:
        theirs = arguments.python or install_peers(environment)
        print(f"{'':15}    rows/s  bytes/row  peak MB  start s  rows left of {KILL_AT_ROWS}")
        for name in RECORDERS:
            command = [sys.executable if name in ("labsync", "disk") else theirs, SCRIPT, name]
            repeats = [at_full_speed(command, 2) for _ in range(1 if arguments.quick else 3)]
            rates[name], size, peak_mb, start_s = sorted(repeats)[len(repeats) // 2]
            left = rows_left_after_a_kill(command)
            print(f"{name:15}{rates[name]:10,.0f}{size:11.0f}{peak_mb:9.0f}{start_s:9.2f}{left:7}")
    best = max(RECORDERS[1:-1], key=rates.get)
    print(f"labsync is {rates['labsync'] / rates[best]:.1f} times as fast as {best} (target 10)")


if __name__ == "__main__":
    main()
