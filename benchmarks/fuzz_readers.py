"""Feed the readers damaged files. Each must be read or refused: no crash, warning or hang.

Every format is fuzzed in a process of its own, so that a crash in a library is counted too.
"""

import argparse
import faulthandler
import gzip
import multiprocessing
import os
import random
import re
import shutil
import sys
import tempfile
import traceback
import warnings
import zipfile
import zlib
from collections import Counter
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from labsync.base.errors import InputError
from labsync.library.describe import describe
from labsync.results.export import export_run
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files, file_trials
from labsync.results.recordings.preview import preview_recording
from labsync.storage.exporters.table import Selection
from labsync.storage.importers import row_scanner

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.storage.exporters.runs import write_run
from tests.storage.importers import instrument_files as instruments
from tests.storage.importers.samples import (
    as_lines,
    lvm_lines,
    save,
    save_ods,
    save_xls,
    two_currents,
)

HANG_S = 20
TOKENS = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;"#-.:e09'),
    *(b"nan", b"inf", b"1e999", b"1e308", b"-1e308", b"1e-320", b"\xff\xff\xff\x7f", b"9" * 400),
    *(b"12:30:00", b"X_Value", b"\nChannels\t9\n", b"***End_of_Header***", "²٣−".encode()),
]


def write_seeds(folder: Path) -> list[Path]:
    rows = two_currents(32, rate_hz=10)
    body = as_lines(rows)
    save(folder / "plain.csv", ["time (s),I1 (mA),I2 (mA)", *body])
    european = [line.replace(".", ",") for line in as_lines(rows, ";")]
    save(folder / "european.csv", ["Rate: 10 Hz", "t;a;b", "s;µA;µA", *european], "utf-16", "\r\n")
    save(folder / "clock.txt", ["when a b", *(f"10:00:{t:04.1f} {a} {b}" for t, a, b in rows)])
    segments = np.split(rows * [0.2, 1, 1], 8)
    save(folder / "timed.lvm", lvm_lines(segments))
    save(folder / "untimed.lvm", lvm_lines(segments, timed=False, restart=True))
    trial = '[[trials]]\npair = 1\ncondition = "{}"\nstart = "{} s"\nstop = "{} s"'
    trials = [trial.format("common", 0, 16), trial.format("none", 16, 32)]
    save(folder / "manifest.toml", ['file = "plain.csv"\namplitude = "5 mV"', *trials])
    save(folder / "wide.table", ["uncorrelated,common,none", *as_lines(rows[:6, [1, 2, 1]])])
    long = [f"{k // 2},50,{('common', 'none')[k % 2]},{rows[k, 1]}" for k in range(8)]
    save(folder / "long.table", ["pair,amplitude (mV),condition,r2", *long])
    write_binary_seeds(folder, rows)
    write_instrument_seeds(folder, rows)
    run = write_run(folder / "run" / "a.labsync")
    for name in ("export.csv", "export.mat"):
        export_run(run, folder / name, selection=Selection([1, 2], [1, 2], decimate=40))
    return sorted(path for path in folder.iterdir() if path.is_file())


def write_instrument_seeds(folder: Path, rows: np.ndarray) -> None:
    paused = rows + np.where(rows[:, :1] > 28, [50, 0, 0], 0)
    texts = {
        "biologic.mpt": instruments.biologic_lines(paused),
        "partner.mpt": instruments.biologic_lines(paused, channel=2),
        "gamry.dta": instruments.gamry_lines(rows, cycles=2, comma=True),
        "gamry-two.dta": instruments.bipotentiostat_lines(rows),
        "versastudio.par": instruments.versastudio_lines(rows),
        "palmsens.pssession": instruments.pssession_lines(rows),
        "chi.txt": instruments.chi_lines(rows),
        "nova.txt": instruments.nova_lines(rows),
        "palmsens.csv": instruments.palmsens_lines(rows, shorter=9),
        "ivium.idf": instruments.ivium_lines(rows),
        "rigol.csv": instruments.rigol_lines(rows, "counted"),
        "rigol-short.csv": instruments.rigol_lines(rows, "short"),
        "tektronix-beside.csv": instruments.tektronix_beside_lines(rows),
        "tektronix-above.csv": instruments.tektronix_above_lines(rows),
        "keysight.csv": instruments.keysight_lines(rows),
        "compiled.csv": ["t,remark,a,b", *(f"{t},on,{a:e},{b}" for t, a, b in rows)],
    }
    for name, lines in texts.items():
        save(folder / name, lines, end="\r\n")


def write_binary_seeds(folder: Path, rows: np.ndarray) -> None:
    variables = {"cell": {"name": "x", "I": rows[:, 1:], "parts": np.array([1, "a"], object)}}
    scipy.io.savemat(folder / "plain.mat", {**variables, "fs": 10})
    scipy.io.savemat(folder / "packed.mat", {**variables, "fs": 10}, do_compression=True)
    np.save(folder / "plain.npy", rows)
    with h5py.File(folder / "plain.h5", "w") as file:
        file.create_dataset("I", data=rows[:, 1:], compression="gzip")
        file.attrs["rate"] = 10
    with TdmsWriter(folder / "plain.tdms") as writer:
        for part in np.split(rows, 4):
            timing = {"wf_increment": 0.1}
            writer.write_segment([ChannelObject("g", f"I{k}", part[:, k], timing) for k in (1, 2)])
    book = openpyxl.Workbook()
    for row in [["t", "a", "b"], *rows.tolist()]:
        book.active.append(row)
    book.save(folder / "plain.xlsx")
    save_xls(folder / "plain.xls", [["t", "a", "b"], *rows.tolist()])
    save_ods(folder / "plain.ods", [["t", "a", "b"], *rows.tolist()])
    np.savez(folder / "plain.npz", I=rows[:, 1:], fs=10)
    with h5py.File(folder / "cells.mat", "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{k}", data=rows[:, k]).ref for k in (1, 2)]
        file["I"], file["fs"] = np.array(cells, h5py.ref_dtype), 10.0
    (folder / "plain.gz").write_bytes(gzip.compress((folder / "plain.csv").read_bytes()))
    with zipfile.ZipFile(folder / "plain.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "plain.csv", "plain.csv")


def damaged(data: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 2, 8])):
        # Headers are short, and hold most of what can go wrong.
        at = chance.randrange(min(len(data), chance.choice([100, 600, len(data)])) + 1)
        token, span = chance.choice(TOKENS), chance.choice([1, 4, 60])
        data = data[:at] + chance.choice(
            [
                chance.randbytes(1) + data[at + 1 :],
                token + data[at + len(token) :],
                token + data[at + len(token) :],
                token + data[at:],
                data[at + span :],
                data[at : at + span] * 3 + data[at:],
                data[at : at + chance.randrange(len(data) + 1)],
            ]
        )
    return data


def analyse(partners: list[Path], path: Path) -> None:
    """Measuring takes most of the time, and is no reader, so it gets every fifth file."""
    is_measured = zlib.crc32(path.read_bytes()) % 5 == 0
    (analyse_files if is_measured else file_trials)([*partners, path], join=bool(partners))


def fuzz(seed: Path, seconds: float, salt: int) -> None:
    warnings.simplefilter("error")
    readers = [describe, preview_recording, partial(analyse, [])]
    if seed.name == "partner.mpt":
        readers = [partial(analyse, [seed.with_name("biologic.mpt")])]
    if seed.name == "compiled.csv":
        row_scanner._LARGE_BYTES = 0
    if seed.suffix == ".table":
        readers = [analyse_table, lambda path: analyse_table(path, ["none", "common", "skip"])]
    readers[0 if seed.suffix == ".table" else -1](seed)
    data, path, counts = seed.read_bytes(), case_of(seed), Counter()
    chance, stop = random.Random(f"{seed.name} {salt}"), sum(os.times()[:4]) + seconds
    while sum(os.times()[:4]) < stop:
        path.write_bytes(damaged(data, chance))
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        counts["files"] += 1
        for read in readers:
            try:
                read(path)
                counts["read"] += 1
            except InputError:
                counts["refused"] += 1
            except Exception:
                traceback.print_exc(-4)
                sys.exit(1)
    print(f"{seed.name}: {', '.join(f'{n:,} {what}' for what, n in counts.items())}", flush=True)


def case_of(seed: Path) -> Path:
    return seed.with_name(f"damaged-{seed.name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seconds", type=float, default=6, help="of CPU for each sample file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a pattern in the sample files' names")
    options, failures = parser.parse_args(), 0
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload([name for name in sys.modules if name.startswith("labsync.")])
    with tempfile.TemporaryDirectory() as folder:
        for seed in write_seeds(Path(folder)):
            if not re.search(options.only, seed.name):
                continue
            arguments = (seed, 0.5 if options.quick else options.seconds, options.seed)
            process = context.Process(target=fuzz, args=arguments)
            process.start()
            process.join()
            if process.exitcode:
                failures += 1
                culprit = case_of(seed) if case_of(seed).exists() else seed
                print(f"{seed.name}: FAILED on {shutil.copy(culprit, tempfile.gettempdir())}")
    print(f"Crashes and hangs: {failures} (target: 0)")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
