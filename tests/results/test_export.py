import csv

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from labsync.base.errors import Cancelled, InputError
from labsync.library.describe import describe
from labsync.results import export
from labsync.results.export import export_run, parse_numbers, plan_export
from labsync.results.frames import events_frame, readings_frame, samples_frame
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.roles import Assignment
from labsync.storage.exporters import mat
from labsync.storage.exporters.table import Selection
from labsync.storage.run_reader import RunReader
from tests.storage.exporters.runs import NOTE, RAMP, SETTLE, TRIAL, write_run

CURRENTS = [f"E{number} current (A)" for number in range(1, 6)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("run") / "a.labsync")


@pytest.fixture(scope="module")
def samples(run):
    with RunReader(run) as reader:
        return reader.read(0, reader.sample_count)


@pytest.mark.parametrize("format", ["csv", "csv-semicolon", "hdf5", "mat", "mat 7.3"])
def test_an_export_analyses_as_its_run_does(run, tmp_path, format, monkeypatch):
    if format == "mat 7.3":
        monkeypatch.setattr(mat, "MAX_VERSION_5_BYTES", 1000)
    out = export_run(run, tmp_path / "out", format.split()[0]).path
    own, again = analyse_files([run]), analyse_files([out])
    assert again.simulated
    assert len(own.trials) == 12
    for a, b in zip(own.trials, again.trials, strict=True):
        assert (a.pair, a.label, a.condition, a.left_out) == (
            b.pair,
            b.label,
            b.condition,
            b.left_out,
        )
        assert (b.r2, b.trial.start_s) == pytest.approx((a.r2, a.trial.start_s), abs=1e-6)
    for a, b in zip(own.comparisons, again.comparisons, strict=True):
        assert (a.amplitude_v, a.a, a.b, a.n) == (b.amplitude_v, b.a, b.b, 3)
        assert b.test.p == pytest.approx(a.test.p, abs=1e-5)
    was, now = describe(run), describe(out)
    for key in ("channels", "samples", "rate_hz", "simulated", "seed", "name"):
        assert getattr(now, key) == getattr(was, key)
    assert ("7.3" in now.format) == ("7.3" in format)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("format", "marks"), [("csv", ",."), ("csv-semicolon", ";,")])
def test_pandas_reads_every_bit_of_a_csv(run, samples, tmp_path, format, marks):
    out = export_run(run, tmp_path / "a.csv", format).path
    frame = pd.read_csv(out, sep=marks[0], decimal=marks[1])
    assert np.array_equal(frame[CURRENTS].to_numpy(np.float32), samples.currents_a)
    applied = samples.noise_v[:, 0] + samples.potential_v
    assert np.array_equal(frame["E1 applied (V)"].to_numpy(np.float32), applied)
    assert frame["time (s)"].diff().max() == pytest.approx(7.505)
    stages = frame["stage"].value_counts().to_dict()
    assert stages == {"ramp": RAMP, "settling": 7 * SETTLE, "measuring": 36000, "invalid": 6000}
    assert set(frame["source"]) == {"simulated"}


def test_users_text_stays_text_in_a_spreadsheet(run, tmp_path):
    with export_run(run, tmp_path / "a.csv").path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1001][-1] == "'" + NOTE.replace("\n", " ")
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_scipy_and_h5py_open_binary_exports(run, samples, tmp_path):
    loaded = scipy.io.loadmat(export_run(run, tmp_path / "a.mat").path, simplify_cells=True)
    assert np.array_equal(loaded["currents"], samples.currents_a)
    assert (loaded["units"]["currents"], loaded["seed"]) == ("A", str(2**62 + 1))
    assert loaded["trials"]["condition"][0] == "uncorrelated"
    with h5py.File(export_run(run, tmp_path / "a.h5").path) as file:
        assert np.array_equal(file["currents"], samples.currents_a)
        assert (file["applied"].attrs["units"], file.attrs["simulated"]) == ("V", 1)
        assert file["trials/first_row"][0] == RAMP + SETTLE + 1
        assert NOTE in file["events/text"].asstr()[:]


def test_a_selection_is_decimated_by_means(run, samples):
    frame = samples_frame(run, trials=[2], electrodes=[3], decimate=10)
    first = -(-(RAMP + TRIAL) // 10) * 10
    expected = samples.currents_a[first : first + TRIAL, 2].reshape(-1, 10).mean(axis=1)
    assert list(frame.columns[:3]) == ["time (s)", "E3 current (A)", "E3 applied (V)"]
    assert frame["E3 current (A)"].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert frame["time (s)"].to_numpy() == pytest.approx((first + 4.5) / 200 + np.arange(640) / 20)
    assert (set(frame["trial"]), set(frame["E3-E4 condition"])) == ({2}, {"none"})
    assert frame.attrs["simulated"]


def test_decimation_does_not_make_common_noise_synchronize(run, tmp_path):
    out = export_run(run, tmp_path / "a.h5", selection=Selection(decimate=5)).path
    own, again = ([row.r2 for row in analyse_files([path]).trials] for path in (run, out))
    assert again == pytest.approx(own, abs=0.005)


def test_named_currents_make_an_export_one_trial(run, tmp_path):
    out = export_run(run, tmp_path / "a.mat", selection=Selection(trials=[1])).path
    results = analyse_files([out], Assignment(currents=["E2", "e1"]))
    (row,) = results.trials
    assert (row.trial.samples, row.measures.band_passed, results.simulated) == (TRIAL, False, True)
    assert "one trial" in results.warnings[0]


def test_exported_phases_give_the_trials_r2(run, tmp_path):
    out = export_run(run, tmp_path / "a.csv", selection=Selection([1], [1, 2], phases=True)).path
    frame = pd.read_csv(out)
    r2 = (np.cos((frame["E2 phase (rad)"] - frame["E1 phase (rad)"]) / 2) ** 2).mean()
    assert r2 == pytest.approx(analyse_files([run]).trials[0].r2, abs=0.003)
    assert analyse_files([out]).trials[0].r2 == pytest.approx(r2, abs=0.003)


def test_event_frames(run):
    assert events_frame(run).query("kind == 'note'")["time_s"].tolist() == [5]
    assert "value" in readings_frame(run)


def test_the_excel_warning_names_a_decimation_that_fits(run, tmp_path, monkeypatch):
    assert not plan_export(run, tmp_path / "a.csv").warnings
    monkeypatch.setattr(export, "EXCEL_ROWS", 10_000)
    assert "decimate by 5" in plan_export(run, tmp_path / "a.csv").warnings[0]
    assert not plan_export(run, tmp_path / "a.csv", selection=Selection(decimate=5)).warnings
    assert not plan_export(run, tmp_path / "a.h5").warnings


@pytest.mark.parametrize("name", ["a.csv", "a.h5", "a.mat"])
def test_whole_or_not_at_all(run, tmp_path, name):
    def cancel(share, doing):
        if share > 0.5:
            raise Cancelled

    (out := tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        export_run(run, out)
    with pytest.raises(Cancelled):
        export_run(run, out, replace=True, progress=cancel)
    assert (list(tmp_path.iterdir()), out.read_text()) == ([out], "mine")


def test_refusals(run, tmp_path):
    with pytest.raises(InputError, match="never takes a run's place"):
        export_run(run, run, "csv", replace=True)
    with pytest.raises(InputError, match=r"no trial 8\. Choose from 1 to 7"):
        export_run(run, tmp_path / "a.csv", selection=Selection(trials=[8]))
    with pytest.raises(InputError, match="decimate by 0"):
        export_run(run, tmp_path / "a.csv", selection=Selection(decimate=0))
    with pytest.raises(InputError, match="not a list"):
        parse_numbers("5-3", "trials")
    assert parse_numbers("E1, 3 - 5", "electrodes") == [1, 3, 4, 5]


def test_a_newer_export_is_refused(run, tmp_path):
    with h5py.File(export_run(run, tmp_path / "a.h5").path, "r+") as file:
        file.attrs["labsync_export"] = 3
    with pytest.raises(InputError, match="newer labsync"):
        analyse_files([tmp_path / "a.h5"])
