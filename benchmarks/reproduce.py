"""The whole of `labsync reproduce`, as on first use: with every kernel still to be compiled."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Figure 2 only.")
    figure = "2" if parser.parse_args().quick else "all"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "labsync", "reproduce", figure, "--out", folder, "--json"]
        began = time.perf_counter()
        printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        seconds = time.perf_counter() - began
    claims = json.loads(printed)["claims"]
    print(
        f"labsync reproduce {figure}: {seconds:.0f} s on {os.cpu_count()} cores (target 120 on 2)"
    )
    print(f"{sum(claim['holds'] for claim in claims)} of {len(claims)} claims hold")
