"""What sync clients, users and disks do to a run file while it is recorded."""

import os
import shutil
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pytest

from labsync.base.errors import InputError, RunError
from labsync.cli.experiment_output import see_through
from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment.following import follow
from labsync.experiment.launch import folder_warning, resume_run, start_experiment
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_endings import record_ending, reserve_ending
from labsync.storage.run_format import recording_lock
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Samples
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import PROTOCOL, edited, header, profile_text, wait_for

unix_only = pytest.mark.skipif(sys.platform == "win32", reason="an open file stays put there")
ONES = np.ones((40, 4), np.float32)


def replace_with_copy(path):
    Path(shutil.copy(path, path.with_name("copy"))).replace(path)
    RunReader(path).close()  # As a live view would, which must not take the log for this file's.
    return path


def replace_folder_with_copy(path):
    copy = shutil.copytree(path.parent, path.parent.with_name("copy"))
    shutil.rmtree(path.parent)
    copy.rename(path.parent)
    return path


def rename_folder(path):
    return path.parent.rename(path.parent.with_name("renamed")) / path.name


def rename_file(path):
    return path.rename(path.with_name("renamed.labsync"))


def delete_folder(path):
    shutil.rmtree(path.parent)
    return path


def delete_log(path):
    Path(f"{path}-wal").unlink()
    return path


@unix_only
@pytest.mark.parametrize(
    "mishap",
    [
        replace_with_copy,
        replace_folder_with_copy,
        rename_folder,
        rename_file,
        delete_folder,
        delete_log,
    ],
)
def test_a_displaced_run_ends_safe_with_all_its_samples(tmp_path, mishap):
    protocol = parse_protocol(edited(PROTOCOL, ('"40 s"', '"60 min"')))
    profile = parse_profile(profile_text(electrodes=4))
    run = start_experiment(protocol, profile, out=tmp_path, speed=20.0)
    attached = RunHandle(run.run_file)
    with RunReader(run.run_file) as file:
        wait_for(lambda: file.sample_count > 2000)
        before = file.read(0, file.sample_count)
    expected = mishap(run.run_file)
    ending = run.wait()
    assert (ending.status, ending.unsafe) == ("failed", ())
    assert "All its samples were kept" in ending.reason
    assert attached.wait() == ending
    assert run.run_file == attached.run_file == expected
    with RunReader(expected) as file:
        assert file.ending == ending
        assert np.array_equal(file.read(0, 10**9).currents_a[: len(before)], before.currents_a)
    left = [p for p in expected.parent.iterdir() if "displaced" not in p.name]
    assert left == [expected]


@unix_only
@pytest.mark.parametrize("suffix", ["", "-wal"])
def test_a_run_whose_file_is_emptied_ends_safe_and_says_what_is_lost(tmp_path, suffix):
    protocol = parse_protocol(edited(PROTOCOL, ('"40 s"', '"60 min"')))
    profile = parse_profile(profile_text(electrodes=4))
    run = start_experiment(protocol, profile, out=tmp_path, speed=20.0)
    with RunReader(run.run_file) as file:
        wait_for(lambda: file.sample_count > 2000)
    os.truncate(f"{run.run_file}{suffix}", 0)
    with pytest.raises(RunError, match=r"failed at .* LOST.* safe state was confirmed\.$"):
        see_through(run, yes=False, as_json=False, tables=False)
    with pytest.raises(InputError):
        resume_run(run.run_file)


@unix_only
def test_a_rescued_run_resumes_and_a_run_without_its_lock_still_takes_orders(tmp_path):
    profile = parse_profile(profile_text(electrodes=4))
    run = start_experiment(parse_protocol(PROTOCOL), profile, out=tmp_path, speed=1.0)
    with RunReader(run.run_file) as file:
        wait_for(lambda: file.sample_count)
    Path(recording_lock(run.run_file).lock_file).unlink()
    assert [active.run_file for active in active_runs()] == [run.run_file]
    replace_with_copy(run.run_file)
    assert "replaced by another file" in follow(run).reason
    assert follow(resume_run(run.run_file)).status == "finished"


def test_a_run_whose_file_lacks_samples_is_not_called_finished(run, monkeypatch):
    close = RunWriter.close

    def lossy(writer):
        writer._connection.execute("DELETE FROM blocks WHERE start = 0")
        writer._connection.commit()
        close(writer)

    monkeypatch.setattr(RunWriter, "close", lossy)
    ending = run().ending
    assert (ending.status, "SAMPLES WERE LOST" in ending.reason) == ("failed", True)


@pytest.mark.parametrize(("suffixes", "samples"), [([""], 0), (["", "-wal"], 40)])
def test_a_copy_without_its_log_names_it(tmp_path, suffixes, samples):
    path, copy = tmp_path / "live.labsync", tmp_path / "copy.labsync"
    create_run_file(path, header())
    with recording_lock(path), RunWriter(path) as writer:
        writer.append(Samples(0, ONES[:, 0], ONES, ONES))
        writer.commit()
        for suffix in suffixes:
            shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")
    for _ in range(2):  # The first reader folds the log in.
        with RunReader(copy) as run:
            assert (run.status, run.sample_count) == ("interrupted", samples)
            assert ("copy.labsync-wal" in run.ending.reason) == (samples == 0)
        assert not Path(f"{copy}-wal").exists()


def test_an_ending_that_the_file_cannot_take_is_still_read(tmp_path, monkeypatch):
    def full(writer):
        raise sqlite3.OperationalError("database or disk is full")

    path, ending = tmp_path / "run.labsync", Ending("failed", "The disk is full.", (), 1.8e9)
    create_run_file(path, header())
    reserve_ending(path)
    with monkeypatch.context() as patch:
        patch.setattr(RunWriter, "commit", full)
        record_ending(path, ending)
    with RunReader(path) as run:
        assert (run.ending, run.ending.time, run.cell) == (ending, 1.8e9, "off")
    record_ending(path, ending)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("folder", "mark", "client"),
    [
        ("OneDrive - Saint Louis University/Documents", "", "OneDrive"),
        ("Dropbox (Lab)", "", "Dropbox"),
        ("Library/CloudStorage/GoogleDrive-me/runs", "", "Google Drive"),
        ("Nextcloud2", "", "Nextcloud"),
        ("shared", ".stfolder", "Syncthing"),
        ("Dokumente", ".sync_0a1b.db", "Nextcloud"),
        ("home", ".dropbox", None),
        ("onedrives and other tales", "", None),
    ],
)
def test_a_synced_folder_gets_a_warning(tmp_path, folder, mark, client):
    (tmp_path / folder / mark).mkdir(parents=True)
    warning = folder_warning(tmp_path / folder / "not made yet")
    assert client in warning if client else warning is None


def test_a_folder_that_onedrive_declares_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("OneDriveCommercial", str(tmp_path))
    assert "OneDrive" in folder_warning(tmp_path / "runs")
