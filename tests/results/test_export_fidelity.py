"""An export gives its run's results, whatever the rig and the protocol were."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import labsync
from labsync.protocol.steps import Pair
from labsync.results.export import export_run
from labsync.results.recordings.analyse_files import analyse_files
from labsync.storage.exporters.table import Selection
from labsync.storage.run_records import Ending, Header, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.analysis.imperfect_rig import Inputs, record, true_r2
from tests.storage.exporters.runs import write_run

CONDITIONS = ("none", "common", "uncorrelated")
NETWORK = """
format = 1
potential = {potential}
[noise]
rate = "200 Hz"
amplitudes = ["50 mV"]
conditions = ["none", "common"]
[schedule]
settle = "5 s"
trial = "60 s"
[[groups]]
electrodes = "1-3"
cross_resistance = {resistance}
[feedback]
"""


def run_behind(inputs, path):
    header = Header(
        "id", "", "experiment", "2026-01-02T10:00:00+00:00", 1, "", True, "", 2, 200, "", "", {}
    )
    create_run_file(path, header)
    truths = []
    with RunWriter(path) as writer:
        for number, condition in enumerate(CONDITIONS):
            currents, noise, e = record(condition, 0.1, inputs=inputs)
            start, stop = writer.sample_count, writer.sample_count + len(e)
            writer.append(Samples(start, np.full(len(e), 1.1), noise, currents))
            segment = Segment(number, condition, "trial", 1.1, start, start, stop, "valid")
            writer.set_segment(
                segment, [TrialRecord(segment, Pair(1, (1, 2), 6900.0), 0.1, condition)]
            )
            truths.append(true_r2(e))
        writer.end(Ending("finished"))
    return truths


@pytest.mark.parametrize(
    "inputs",
    [Inputs(lags=(1, 2)), Inputs(lags=(9, 1.4), follower=(20, 1)), Inputs(clock_ppm=50)],
)
def test_a_decimated_export_has_the_runs_r2_whatever_the_lags(tmp_path, inputs):
    truths = run_behind(inputs, run := tmp_path / "a.labsync")
    out = export_run(run, tmp_path / "a.h5", selection=Selection(decimate=10)).path
    own, again = (analyse_files([path]).trials for path in (run, out))
    assert [row.r2 for row in again] == pytest.approx([row.r2 for row in own], abs=0.003)
    assert [row.r2 for row in again] == pytest.approx(truths, abs=0.005)
    assert not any(row.measures.all_flags for row in again)


@pytest.fixture(
    scope="module",
    params=[('["1.10 V", "1.11 V"]', '"20 kohm"'), ('"1.1 V"', '["10 kohm", "20 kohm"]')],
    ids=["potentials", "couplings"],
)
def network(tmp_path_factory, request):
    folder, (potential, ohms) = tmp_path_factory.mktemp("network"), request.param
    (folder / "network.toml").write_text(NETWORK.format(potential=potential, resistance=ohms))
    labsync.run(folder / "network.toml", out=folder, seed=1)
    (run,) = folder.glob("*/*.labsync")
    return run, analyse_files([run]).trials


@pytest.mark.parametrize(("format", "decimate"), [("csv-semicolon", 10), ("hdf5", 1), ("mat", 1)])
def test_groups_scans_and_feedback_survive(network, tmp_path, format, decimate):
    run, own = network
    out = export_run(run, tmp_path / "out", format, Selection(None, [1, 2, 3], decimate)).path
    again = analyse_files([out]).trials
    assert len({row.trial.setting for row in own}) == 2
    for a, b in zip(own, again, strict=True):
        assert (a.label, a.condition, a.trial.setting) == (b.label, b.condition, b.trial.setting)
        assert b.r2 == pytest.approx(a.r2, abs=1e-5 if decimate == 1 else 0.005)


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on a file's size can be set")
def test_a_disk_that_fills_gives_one_message_and_leaves_nothing(tmp_path):
    run, folder = write_run(tmp_path / "a.labsync"), tmp_path / "out"
    script = f"""
import resource
from labsync.base.errors import InputError
from labsync.results.export import export_run
from labsync.storage.exporters import hdf5, mat
for name in ("a.h5", "a.csv", "a.mat", "7.3.mat"):
    mat.MAX_VERSION_5_BYTES = 10**9 * (name != "7.3.mat")
    for size in (40_000, 1_000_000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
        try:
            export_run({str(run)!r}, {str(folder)!r} + "/" + name)
        except InputError as error:
            print(error)
"""
    root = Path(labsync.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], capture_output=True, text=True, cwd=root, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("cannot be written") == 8
    assert not list(folder.iterdir())
