"""The time that 100 rehearsals of the 50 mV part of `paper` take on two cores."""

import argparse
import time

from labsync.planning.plan_text import power_table, schedule_table
from labsync.planning.rehearsal import rehearse
from labsync.protocol.schema import load_protocol
from labsync.rig.backends import load_profile

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    count = 2 if parser.parse_args().quick else 100
    documents = load_protocol("paper"), load_profile("simulated")
    start = time.perf_counter()
    rehearsal = rehearse(*documents, rehearsals=count, seed=9301, amplitude_v=0.05, workers=2)
    print(f"{count} rehearsals: {time.perf_counter() - start:.0f} s (target: 100 in under 120 s)")
    for header, rows in (power_table(rehearsal), schedule_table(rehearsal)):
        print("\n".join(" | ".join(row) for row in (header, *rows)))
