"""Time and memory of `labsync analyze`, report included, on CSV files of up to 1 GB.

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


def grow(path: Path, rows: int, size: float) -> int:
    """Append rows until the file has this many bytes, and return how many it then has."""
    random = np.random.default_rng(rows)
    with path.open("ab") as file:
        while file.tell() < size:
            time = np.arange(rows, rows + BLOCK_ROWS)[:, None] / RATE_HZ
            currents = 0.5 + 0.2 * np.sin(3.1 * time + [0, LAG])
            currents += random.normal(0, 0.002, currents.shape)
            text = orjson.dumps(
                np.hstack([time, currents]).round(6), option=orjson.OPT_SERIALIZE_NUMPY
            )
            file.write(text[2:-2].replace(b"],[", b"\n") + b"\n")
            rows += BLOCK_ROWS
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    largest = 4e7 if parser.parse_args().quick else 1e9
    with tempfile.TemporaryDirectory() as folder:
        path, rows, costs = Path(folder, "pair.csv"), 0, []
        path.write_bytes(b"time (s),I1 (mA),I2 (mA)\n")
        command = [sys.executable, "-m", "labsync", "analyze", str(path), "--json"]
        for size in (largest / 4, largest / 2, largest):
            rows = grow(path, rows, size)
            done = run_measured([*command, "--out", folder, "--replace"])
            r2, size_gb = json.loads(done.output)["trials"][0]["r2"], path.stat().st_size / 1e9
            costs.append(done.seconds / size_gb)
            print(
                f"{size_gb:.2f} GB, {rows:,} rows: {done.seconds:.1f} s, peak memory "
                f"{done.peak_mb:.0f} MB (target: under 1000), R² {r2:.4f} "
                f"(exact: {np.cos(LAG / 2) ** 2:.4f})"
            )
    print(f"Seconds for each GB: {', '.join(f'{c:.0f}' for c in costs)} (target: no growth)")


if __name__ == "__main__":
    main()
