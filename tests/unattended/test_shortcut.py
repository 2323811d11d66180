import configparser
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from labsync.unattended.shortcut import desktop_entry


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are for Linux")
def test_the_entries_start_this_installation(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_DESKTOP_DIR"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "Desktop").mkdir()
    paths = [Path(path) for path in cli.json("shortcut")["paths"]]
    assert [path.parent.name for path in paths] == ["Desktop", "applications"]
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(paths[1])
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()
    command = shlex.split(entry["Desktop Entry"]["Exec"])
    assert "Open the app" in subprocess.check_output([*command, "--help"], text=True)


def test_a_path_is_escaped_as_the_specification_says():
    assert r'Exec="/my lab/50%%/\\$x\\\\y" ' in desktop_entry(r"/my lab/50%/$x\y")


@pytest.mark.skipif(sys.platform != "win32", reason="links are for Windows")
def test_a_link_holds_its_target_and_arguments(tmp_path):
    from labsync.unattended import windows_links

    link = tmp_path / "Ω.lnk"
    windows_links.write_link(link, Path(sys.executable), "-m labsync", tmp_path / "a.ico", "About")
    saved = link.read_bytes()
    assert saved.startswith(bytes.fromhex("4c00000001140200"))
    assert "-m labsync".encode("utf-16-le") in saved
    assert b"python" in saved
    assert all(folder.is_absolute() for folder in windows_links.desktop_and_start_menu())
