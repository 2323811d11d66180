import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":
    # Off screen, Qt finds no font there, and would measure every letter as a wide box.
    fonts = Path(importlib.import_module("matplotlib").get_data_path(), "fonts", "ttf")
    os.environ.setdefault("QT_QPA_FONTDIR", str(fonts))
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

try:
    importlib.import_module("serial.tools.list_ports")
except AttributeError:  # Wine 8 lacks a function that it looks up. Tests need it to replace it.
    ports = sys.modules["serial.tools.list_ports"] = SimpleNamespace(comports=list)
    sys.modules["serial.tools"].list_ports = ports

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="session")
def _private_home(tmp_path_factory):
    """Keep locks, logs and settings away from the user's own, and from other test workers."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LABSYNC_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return SHARED_DATA


class CommandLine:
    """Runs labsync in a process of its own, as a user would."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, expect=0, input=""):
        done = subprocess.run(
            [sys.executable, "-m", "labsync", *map(str, arguments)],
            cwd=self.folder,
            input=input,
            capture_output=True,
            encoding="utf-8",
            env={**os.environ, "PYTHONUTF8": "1"},
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert "labsync met a fault" not in done.stderr, done.stderr
        assert done.returncode == expect, done.stderr
        return done

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)


@pytest.fixture
def cli(tmp_path):
    return CommandLine(tmp_path)
