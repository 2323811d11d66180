import sqlite3
from contextlib import closing

import pytest

from labsync.base.errors import InputError
from labsync.cli.results_folder import check_folder, free_folder
from labsync.library.describe import describe
from labsync.results.export import export_run
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.storage.run_format import recording_lock
from labsync.storage.run_records import Ending
from labsync.storage.run_writer import RunWriter
from tests.storage.exporters.runs import RAMP, TRIAL, write_run
from tests.storage.importers.samples import as_lines, save, two_currents


@pytest.fixture
def run(tmp_path):
    return write_run(tmp_path / "a" / "a.labsync")


def test_export_analyze_and_stats_agree(cli, run, tmp_path):
    assert "simulated data" in cli("export", run, "--format", "CSV", "--out", "a.csv").stdout
    assert "--replace" in cli("export", run, "--out", "a.csv", expect=2).stderr
    found = cli.json("analyze", "a.csv")
    assert "Simulated" in (tmp_path / "a-results" / "report.html").read_text("utf-8")
    assert {"pair", "amplitude_v", "condition", "r2"} <= found["trials"][0].keys()
    again = cli.json("stats", "a-results/trials.csv")
    assert again["simulated"]
    for a, b in zip(found["comparisons"], again["comparisons"], strict=True):
        assert (b["n"], b["amplitude_v"], b["p"]) == (3, 0.05, pytest.approx(a["p"]))


def test_analyze_takes_columns_and_a_rate(cli, tmp_path):
    save(tmp_path / "a.txt", as_lines(two_currents()[:, [1, 1, 2]], " "))
    found = cli.json("analyze", "a.txt", "--currents", "2, 3", "--rate", "0.05 kHz", "--no-report")
    assert found["trials"][0]["frequency_1_hz"] == pytest.approx(3.1 / 6.2832, rel=0.01)
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]


def test_info_on_a_run_that_is_being_recorded(cli, run):
    with recording_lock(run), RunWriter(run) as writer:
        writer.begin_again()
        writer.commit()
        found = cli.json("info", run)
        writer.end(Ending("stopped", "Enough.", ("the cell switch",)))
    assert (found["status"], found["samples"], found["rate_hz"]) == (
        "running",
        RAMP + 7 * TRIAL,
        200,
    )
    assert (len(found["channels"]), len(found["trials"]), found["gaps"]) == (5, 7, 1)
    shown = cli("info", run)
    assert "Enough. The safe state was NOT confirmed." in shown.stdout
    assert "the cell switch" in shown.stderr


def test_results_never_land_on_earlier_ones(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert free_folder([run]) == run.parent
    (run.parent / "trials.csv").touch()
    (tmp_path / "a-results").mkdir()
    assert str(free_folder([run])) == "a-results-2"
    with pytest.raises(InputError, match="--replace"):
        check_folder(run.parent, False, [run])
    with pytest.raises(InputError, match="their input"):
        check_folder(run.parent, True, [run.parent / "trials.csv"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("PRAGMA user_version = 99", "newer labsync"),
        ("PRAGMA application_id = 7", "not a labsync run"),
        (None, "cannot be read as a run"),
    ],
)
def test_damaged_foreign_and_newer_runs(run, tmp_path, change, cause):
    if change:
        with closing(sqlite3.connect(run)) as connection:
            connection.execute(change)
    else:
        run.write_bytes(run.read_bytes()[:20_000])
    for use in (
        describe,
        lambda p: analyse_files([p]),
        lambda p: export_run(p, tmp_path / "a.csv"),
    ):
        with pytest.raises(InputError, match=cause):
            use(run)
    with pytest.raises(InputError, match="labsync analyze"):
        analyse_table(run)


def test_simulated_and_outside_data_are_not_pooled(run, tmp_path):
    with pytest.raises(InputError, match="never pooled"):
        analyse_files([run, save(tmp_path / "b.csv", as_lines(two_currents()))])
