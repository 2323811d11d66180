import csv
import ctypes
import math
import multiprocessing
import os
import socket
import subprocess
import sys
import time

import pytest

from labsync.base.errors import Cancelled, InputError, RunError
from labsync.theory.model_run import run_model
from labsync.theory.parallel import task_map, workers
from labsync.theory.parallel.task_journal import open_journal
from labsync.theory.parallel.task_map import map_tasks
from labsync.theory.sweep import journal_of, sweep_model

GRID = {"sigma": "0.5,1", "coupling": "0:2:3", "duration": 20, "realizations": 4}


def stop_after(share_done):
    def progress(share, doing):
        if share >= share_done:
            raise Cancelled

    return progress


def test_results_do_not_depend_on_the_workers(tmp_path):
    alone = sweep_model("phase", workers=1, **GRID)
    assert sweep_model("phase", workers=2, out=tmp_path / "grid.csv", **GRID) == alone
    assert alone.varied == ("sigma", "coupling")
    single = run_model("phase", **GRID | {"sigma": 1, "coupling": 2}).points[0]
    with (tmp_path / "grid.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), float(rows[-1]["r2"])) == (6, single.r2)
    assert [path.name for path in tmp_path.iterdir()] == ["grid.csv"]


def test_a_sweep_continues_after_a_torn_line(tmp_path):
    journal, calls = tmp_path / "journal", []

    def square(x):
        calls.append(x)
        return x * x

    map_tasks(square, range(5), workers=1, threads=True, journal=journal)
    journal.write_bytes(journal.read_bytes()[:-4])
    for _ in range(2):
        found = map_tasks(square, range(7), workers=1, threads=True, journal=journal)
        assert found == [x * x for x in range(7)]
    assert calls == [0, 1, 2, 3, 4, 4, 5, 6]


def test_an_interrupted_grid_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(task_map, "process_pool", workers.thread_pool)
    out = tmp_path / "grid.csv"
    with pytest.raises(Cancelled):
        sweep_model("phase", workers=1, out=out, progress=stop_after(0.3), **GRID)
    assert not out.exists()
    assert journal_of(out).read_text(encoding="utf-8").count("r2") >= 2
    assert sweep_model("phase", workers=1, out=out, **GRID) == sweep_model(
        "phase", workers=1, **GRID
    )


def test_cancelling_ends_busy_workers():
    with pytest.raises(Cancelled):
        map_tasks(time.sleep, [0, 3600, 3600, 3600], workers=2, progress=stop_after(0.25))
    assert not multiprocessing.active_children()


def test_a_dead_worker_is_reported():
    with pytest.raises(RunError, match="worker process died"):
        map_tasks(os._exit, [1, 1], workers=2)


def test_a_bad_corner_costs_only_its_own_cases():
    rows = sweep_model("janus", nodes="2,5", sigma=1, duration=5, workers=1).rows
    assert (rows[0]["r2"], rows[1]["problem"]) == (None, None)
    assert "more nodes" in rows[0]["problem"]
    with pytest.raises(InputError, match="more nodes"):
        sweep_model("janus", nodes=2, workers=1)


def test_other_files_are_left_alone(tmp_path):
    mine = tmp_path / "notes.csv"
    mine.write_text("precious", encoding="utf-8")
    with pytest.raises(InputError, match="already exists"):
        sweep_model("fokker-planck", out=mine)
    with pytest.raises(InputError, match="not a sweep journal"):
        map_tasks(math.sqrt, [1], journal=mine)
    assert mine.read_text(encoding="utf-8") == "precious"
    with open_journal(tmp_path / "busy"), pytest.raises(InputError, match="another sweep"):
        map_tasks(math.sqrt, [1], journal=tmp_path / "busy")


def test_too_large_a_grid_is_refused():
    with pytest.raises(InputError, match="limit"):
        sweep_model("phase", sigma="0:1:1000", coupling="0:1:1000")


def import_dask():
    if sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"):
        pytest.skip("Dask waits for Windows' coarse clock to stand still, which Wine's never does")
    return pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, on loopback."""
    distributed = import_dask()
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
    ) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        processes = [subprocess.Popen(command) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_survives_a_killed_worker(cluster):
    scheduler, processes = cluster
    grid = GRID | {"coupling": "0:2:20", "duration": 1000}
    killed_at = []

    def kill_midway(share, doing):
        busy = [bool(worker.processing) for worker in list(scheduler.scheduler.workers.values())]
        if share > 0 and all(busy) and not killed_at:
            processes[0].kill()
            killed_at.append(share)

    found = sweep_model(
        "phase", scheduler=scheduler.scheduler_address, progress=kill_midway, **grid
    )
    assert 0 < killed_at[0] < 1
    assert found == sweep_model("phase", workers=1, **grid)


def test_a_silent_scheduler_is_named(monkeypatch):
    import_dask()
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in ("", f"tcp://127.0.0.1:{unused.getsockname()[1]}"):
            with pytest.raises(InputError, match="No Dask scheduler"):
                map_tasks(math.sqrt, [1], scheduler=address)
