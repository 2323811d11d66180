from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from labsync.base.disks import is_network_share
from labsync.base.errors import InputError
from labsync.base.files import whole_file


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")

    def fail_midway():
        with whole_file(path, replace=True) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    path, replace, refusals = tmp_path / "a.csv", Path.replace, [PermissionError()] * 3

    def as_on_windows(scratch, target):
        if refusals:
            raise refusals.pop()
        replace(scratch, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with whole_file(path) as scratch:
        scratch.write_text("new")
    assert (path.read_text(), refusals) == ("new", [])


def test_nothing_is_replaced_unasked(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="already exists"), whole_file(tmp_path / "a"):
        pass


def test_the_nearest_mount_decides_what_is_a_share(tmp_path, monkeypatch):
    mounts = [
        SimpleNamespace(mountpoint=str(tmp_path), fstype="ext4", opts="rw"),
        SimpleNamespace(mountpoint=str(tmp_path / "nas"), fstype="cifs", opts="rw"),
        SimpleNamespace(mountpoint=str(tmp_path / "z"), fstype="NTFS", opts="rw,remote"),
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert [is_network_share(tmp_path / name / "runs") for name in ("nas", "z", "nasty")] == [
        True, True, False,
    ]  # fmt: skip
