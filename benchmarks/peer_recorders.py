"""A helper, not a benchmark: each program recording the same 50 columns, in blocks of 200 rows.

Run as: peer_recorders.py NAME FOLDER (fast | measured | live | count) [SECONDS]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

ROWS = 200
COLUMNS = [f"{kind}{number}" for kind in ("current", "noise") for number in range(1, 26)]


def record_labsync(folder, blocks):
    from functools import partial

    from labsync.engine.recorder import Recorder
    from labsync.storage.run_records import Header, Samples
    from labsync.storage.run_writer import RunWriter, create_run_file

    header = Header("id", "peers", "experiment", "", 0, "", True, "", 25, 200.0, "", "", {})
    create_run_file(folder / "run.labsync", header)
    recorder = Recorder(folder / "run.labsync")
    potential = np.full(ROWS, 1.1, np.float32)
    for count, block in enumerate(blocks):
        recorder.wait_for_room(block.size)
        samples = Samples(count * ROWS, potential, block[:, 25:].copy(), block[:, :25].copy())
        recorder.submit(partial(RunWriter.append, samples=samples))
    assert recorder.close() is None


def count_labsync(folder):
    from labsync.storage.run_reader import RunReader

    with RunReader(folder / "run.labsync") as run:
        return len(run.read(0, run.sample_count))


def record_qcodes(folder, blocks, paramtype="array"):
    from qcodes import dataset

    dataset.initialise_or_create_database_at(folder / "run.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("peers", "cell"))
    for name in COLUMNS:
        measurement.register_custom_parameter(name, paramtype=paramtype)
    with measurement.run(write_in_background=True, in_memory_cache=False) as saver:
        for block in blocks:
            saver.add_result(*zip(COLUMNS, block.T, strict=True))


def count_qcodes(folder):
    from qcodes import dataset

    dataset.initialise_or_create_database_at(folder / "run.db")
    data = dataset.load_by_id(1).get_parameter_data(COLUMNS[-1])
    return np.size(data.get(COLUMNS[-1], {}).get(COLUMNS[-1], []))


def record_qcodes_numeric(folder, blocks):
    record_qcodes(folder, blocks, "numeric")


count_qcodes_numeric = count_qcodes


def record_pymeasure(folder, blocks):
    from pymeasure.experiment import Procedure, Results, Worker

    class Recording(Procedure):
        DATA_COLUMNS = COLUMNS

        def execute(self):
            for block in blocks:
                self.emit("batch results", dict(zip(COLUMNS, block.T, strict=True)))

    worker = Worker(Results(Recording(), str(folder / "run.csv")))
    worker.start()
    worker.join(timeout=3600)


def count_pymeasure(folder):
    lines = (folder / "run.csv").read_text(encoding="utf-8").splitlines()
    return sum(not line.startswith("#") for line in lines) - 1


def record_bluesky(folder, blocks):
    from bluesky import RunEngine, plan_stubs
    from ophyd import Signal
    from suitcase.msgpack import Serializer

    # One array for the whole block is its fastest form.
    detector = Signal(name="block", value=np.zeros((ROWS, len(COLUMNS)), np.float32))

    def plan():
        yield from plan_stubs.open_run()
        for block in blocks:
            detector.put(block)
            yield from plan_stubs.trigger_and_read([detector])
        yield from plan_stubs.close_run()

    RunEngine()(plan(), Serializer(folder, flush=True))


def count_bluesky(folder):
    import msgpack

    with next(folder.glob("*.msgpack")).open("rb") as file:
        return ROWS * sum(name.startswith("event") for name, _ in msgpack.Unpacker(file))


def record_disk(folder, blocks):
    """The limit: the bare bytes, synced every 48 blocks, as labsync's are at full speed."""
    with (folder / "run.bin").open("wb", buffering=0) as file:
        for count, block in enumerate(blocks, start=1):
            file.write(block.data)
            if count % 48 == 0:
                os.fsync(file.fileno())
        os.fsync(file.fileno())


def count_disk(folder):
    return (folder / "run.bin").stat().st_size // (4 * len(COLUMNS))


def main(name, folder, mode, seconds="0"):
    if mode == "count":
        print("rows", globals()[f"count_{name}"](Path(folder)))
        return
    data = np.random.default_rng(0).standard_normal((64, ROWS, len(COLUMNS)), np.float32)
    if mode == "measured":  # Currents as a 16-bit converter gives them.
        data[:, :, :25] = np.rint(5000 + 800 * data[:, :, :25]).astype(float) * 2e-3 / 2**15
    started, count = None, 0

    def blocks():
        nonlocal started, count
        print("ready", time.time(), flush=True)
        started = time.perf_counter()
        while time.perf_counter() < started + float(seconds):
            yield data[count % len(data)]
            count += 1
            if mode == "live":
                print("rows", count * ROWS, flush=True)
                time.sleep(1)

    globals()[f"record_{name}"](Path(folder), blocks())
    print("seconds", time.perf_counter() - started)
    print("rows", count * ROWS)


if __name__ == "__main__":
    main(*sys.argv[1:])
