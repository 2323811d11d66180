"""Time and memory of `labsync analyze`, report included, beside pandas' bare read of the same CSV.

The file is one trial of one pair with short numbers, which makes for the most samples.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import orjson
from peak_memory import run_measured

RATE_HZ, LAG, BLOCK_ROWS = 200, 1.0, 200_000
HEADER = ["time (s)", "I1 (mA)", "I2 (mA)", "noise 1 (V)", "noise 2 (V)"]
# It times the read alone, without starting Python or importing pandas.
PANDAS = """
import sys, time, pandas
wall, cpu = time.perf_counter(), time.process_time()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - wall, time.process_time() - cpu)
"""


def grow(path: Path, rows: int, size: float, with_noise: bool) -> int:
    """Append rows until the file has this many bytes, and return how many it then has."""
    random = np.random.default_rng(rows)
    with path.open("ab") as file:
        while file.tell() < size:
            time = np.arange(rows, rows + BLOCK_ROWS)[:, None] / RATE_HZ
            currents = 0.5 + 0.2 * np.sin(3.1 * time + [0, LAG])
            currents += random.normal(0, 0.002, currents.shape)
            table = np.hstack([time, currents])
            if with_noise:
                noise = random.normal(0, 0.05, currents.shape)
                table = np.hstack([time, currents + noise, noise])
            text = orjson.dumps(table.round(6), option=orjson.OPT_SERIALIZE_NUMPY)
            file.write(text[2:-2].replace(b"],[", b"\n") + b"\n")
            rows += BLOCK_ROWS
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--no-noise", action="store_true", help="three columns, and not five")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "pair.csv"), 0
        path.write_text(",".join(HEADER[: 3 if options.no_noise else 5]) + "\n", encoding="utf-8")
        command = [sys.executable, "-m", "labsync", "analyze", str(path), "--json"]
        # The first size also compiles the parser, if that has not been done since installing.
        for size in (2e7, 1e8) if options.quick else (2e7, 2.5e8, 1e9):
            rows = grow(path, rows, size, not options.no_noise)
            bare = run_measured([sys.executable, "-c", PANDAS, str(path)])
            wall_s, cpu_s = map(float, bare.output.split())
            done = run_measured([*command, "--out", folder, "--replace"])
            r2 = json.loads(done.output)["trials"][0]["r2"]
            print(
                f"{path.stat().st_size / 1e9:.2f} GB, {rows:,} rows: {done.seconds:.1f} s "
                f"({done.cpu_seconds:.1f} s of CPU) in {done.peak_mb:.0f} MB; pandas "
                f"{wall_s:.1f} s ({cpu_s:.1f} s) in {bare.peak_mb:.0f} MB; "
                f"{done.seconds / wall_s:.1f} times ({done.cpu_seconds / cpu_s:.1f} by CPU; target "
                f"at 1 GB: 3). R² {r2:.4f} (exact: {np.cos(LAG / 2) ** 2:.4f})",
                flush=True,
            )


if __name__ == "__main__":
    main()
