"""The bundled hardware profiles through nidaqmx's ctypes path, the one that labs use."""

import ctypes
import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from nidaqmx import _lib
from nidaqmx.constants import Level

from labsync.rig.backends import load_profile
from labsync.rig.contract import RigOptions, StreamBroken
from labsync.rig.hardware import HardwareRig
from labsync.rig.testing import RigContract
from tests.rig.emulation import assert_ohmic, queue

DEVICES = {
    "pcie": "Dev1 PCIe-6738 32 0 2 - 0 1; Dev2 PCIe-6363 4 32 32 - 1 1;",
    "cdaq": "cDAQ1 cDAQ-9189 0 0 0 - 1 0; cDAQ1Mod1 9264 16 0 0 cDAQ1 0 0;"
    "cDAQ1Mod2 9264 16 0 0 cDAQ1 0 0; cDAQ1Mod3 9205 0 32 0 cDAQ1 0 0;"
    "cDAQ1Mod4 9472 0 0 8 cDAQ1 0 0;",
    "usb": "Dev1 USB-6343 4 32 32 - 1 0;",
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    compiler = shutil.which("cc") or shutil.which("gcc")
    if sys.platform != "linux" or compiler is None:
        pytest.skip("the stand-in for NI's library needs Linux and a C compiler")
    path = tmp_path_factory.mktemp("driver") / "libnidaqmx.so"
    source = Path(__file__).with_name("stand_in_nidaqmx.c")
    flags = ["-shared", "-fPIC", "-Wl,-soname,libnidaqmx.so"]
    subprocess.run([compiler, *flags, "-o", path, source, "-lm"], check=True)
    return path


@pytest.fixture(params=DEVICES)
def name(request):
    return request.param


@pytest.fixture
def journal(library, name, tmp_path, monkeypatch):
    """Puts the stand-in in the place of any real driver. Gives the last values noted."""
    monkeypatch.setattr(_lib, "find_library", lambda _: str(library))
    for loaded in ("_windll", "_cdll", "_encoding"):
        monkeypatch.setattr(_lib.lib_importer, loaded, None)
    path = tmp_path / "journal"
    monkeypatch.setenv("STAND_IN_DEVICES", DEVICES[name])
    monkeypatch.setenv("STAND_IN_JOURNAL", str(path))
    yield lambda: {k: float(v) for k, v in map(str.split, path.read_text().splitlines())}
    assert ctypes.CDLL(library).StandInOpenTasks() == 0


@pytest.fixture
def profile(name, journal):
    return load_profile(name).value


@pytest.fixture
def rig(profile):
    with closing(HardwareRig(profile, RigOptions())) as rig:
        yield rig
        assert not rig.make_safe()


class TestContract(RigContract):
    pass


def assert_safe(profile, journal):
    lines = [
        *profile.outputs.channels,
        *([profile.cell_switch.line] if profile.cell_switch else []),
    ]
    assert {journal()[line] for line in lines} == {0}


def test_it_is_inspected_guarded_streamed_and_made_safe(rig, profile, name, journal, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    assert [check for check in rig.inspect() if check.status != "ok"] == []
    guarded = {"pcie": {"Dev2": "cell switch"}, "cdaq": {"cDAQ1": "outputs and cell switch"}}
    assert rig.open()["watchdog"] == guarded.get(name, {})
    assert rig.prepare(200, 100).settings["oversampling"] == 8
    assert 0.2e-3 < journal()["delay"] < 0.6e-3
    potentials = queue(rig, 100)
    rig.start()
    if profile.cell_switch:
        assert journal()[profile.cell_switch.line] == 1
        assert journal()["guarded-level"] == Level.LOW.value
    assert_ohmic(rig.read(100), potentials)
    assert not rig.make_safe()
    assert_safe(profile, journal)


@pytest.mark.parametrize("name", ["pcie"])
def test_a_single_point_answers_at_once_or_breaks(rig, monkeypatch):
    rig.open()
    assert rig.prepare_feedback(200, 1).settings["mode"] == "hw_timed_single_point"
    written, read = [queue(rig, 1)], []
    rig.start()
    for seed in range(1, 20):
        read.append(rig.read(1))
        written.append(queue(rig, 1, seed=seed))
    assert_ohmic(np.concatenate(read), np.concatenate(written))
    monkeypatch.setenv("STAND_IN_LATE", "1")
    with pytest.raises(StreamBroken, match="missed its sample"):
        rig.read(1)


@pytest.mark.parametrize("name", ["cdaq"])
def test_the_doctor_passes_under_the_guardian(library, profile, journal, cli, monkeypatch):
    search = [str(library.parent), *filter(None, [os.environ.get("LD_LIBRARY_PATH")])]
    monkeypatch.setenv("LD_LIBRARY_PATH", os.pathsep.join(search))
    loaded = "from nidaqmx._lib import lib_importer; lib_importer.cdll.StandInOpenTasks"
    if subprocess.run([sys.executable, "-c", loaded], capture_output=True).returncode:
        pytest.skip("a new process would not load the stand-in, and might find real devices")
    report = cli.json("doctor", "--rig", "cdaq", "--dummy-cell", "--watch", "0.1 s")
    assert not report["emulated"]
    assert [one["status"] for one in report["channels"]] == ["ok"] * 25
    assert_safe(profile, journal)
