"""Feedback against resistors on the simulated cell, and the speed of the bundled network.

Every run of one rig has the same cell, pairs and noise, so its trials are compared one by one.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from simulation import timed_run

import labsync
from labsync.base.conditions import STANDARD_CONDITIONS
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.protocol.schema import Pairing
from labsync.results.feedback_record import feedback_record
from labsync.rig.backends import load_profile
from labsync.rig.simulated.pairing import own_pairs
from labsync.storage.run_reader import RunReader

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.experiment import cells

SEED = 9101
#: Delays in ms. A minus sign leaves one unpredicted.
DELAYS = (5, 25, 50, 100, 200, -5, -10, -25, -50)


def trials(folder, rig, repeats, pairs, delay_ms):
    changes = {"noise__amplitudes": "50 mV", "schedule__trial": "20 min"}
    changes["schedule__repeats"] = repeats
    if delay_ms:
        changes |= {"feedback__delay": f"{abs(delay_ms)} ms", "feedback__predict": delay_ms > 0}
    path = Path(folder, "protocol.toml")
    protocol = cells.protocol_with("feedback" if delay_ms else "quick", **changes)
    path.write_text(with_pairs(protocol.text, pairs, protocol.value.potential), "utf-8")
    results = labsync.run(path, rig=rig, out=Path(folder, "runs"), seed=SEED)
    with RunReader(next(Path(folder, "runs").glob("*/*.labsync"))) as run:
        record = feedback_record(run)
    shutil.rmtree(Path(folder, "runs"))
    return results.trials.groupby(["condition", "pair"]).r2.mean(), record


def compare(folder, rig, repeats, delays_ms):
    print(f"{rig}: mean R² at 50 mV, as {', '.join(STANDARD_CONDITIONS)}; 12 pairs × {repeats}")
    # The untidy cell's resistors do not feel its waveform, so there the shortest delay is the rule.
    rule_ms = None if rig == "simulated" else 5
    pairs = own_pairs(load_profile(rig).value, Pairing(count=12), 1.1, SEED)
    wired, _ = trials(folder, rig, repeats, pairs, rule_ms)
    print(
        f"  {f'{rule_ms} ms' if rule_ms else 'resistors'}:",
        *(f"{wired[name].mean():.3f}" for name in STANDARD_CONDITIONS),
    )
    for delay_ms in (one for one in delays_ms if one != rule_ms):
        fed, record = trials(folder, rig, repeats, pairs, delay_ms)
        gaps = [(fed - wired)[name] for name in STANDARD_CONDITIONS]
        print(
            f"  {abs(delay_ms):3} ms, {'predicted' if delay_ms > 0 else 'plain':9} differs by",
            *(f"{gap.mean():+.3f} ± {gap.std() / np.sqrt(gap.count()):.3f}" for gap in gaps),
            f"leak {record.leaked_correlation:+.4f}",
            sep="  ",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--rigs", nargs="*", default=["simulated", "realistic"])
    parser.add_argument("--delays", nargs="*", type=int, default=DELAYS)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--no-network", action="store_true")
    given = parser.parse_args()
    print(
        "Targets: at the shortest delay, within 0.02 of resistors; network at 200 times real time"
    )
    with tempfile.TemporaryDirectory() as folder:
        for rig in given.rigs[: 1 if given.quick else None]:
            compare(folder, rig, *((1, [5]) if given.quick else (given.repeats, given.delays)))
        if not given.no_network:
            results = labsync.analyze(timed_run(folder, "network", "network"))
            print(results.trials.groupby("condition").r2.agg(["mean", "sem"]).round(3))


if __name__ == "__main__":
    main()
