import gc

import pytest

from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment.launch import start_experiment
from labsync.gui import starting
from labsync.gui.window import Window
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.unattended.run_queue import stop_queue_for_safety
from tests.gui.user import PROTOCOL, User, profile_text


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("LABSYNC_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(starting, "report_when_ended", repr)  # Each takes seconds.
    yield
    stop_queue_for_safety()
    for run in active_runs():
        handle = RunHandle(run.run_file)
        handle.abort()
        handle.wait()


@pytest.fixture
def open_app(qtbot):
    """Like the app itself, it keeps Python from collecting widgets on other threads."""
    windows = []

    def open_one():
        windows.append(Window())
        windows[-1].resize(1366, 700)
        windows[-1].show()
        windows[-1].activateWindow()
        qtbot.waitUntil(windows[-1].isActiveWindow, timeout=120_000)  # Or no key would reach it.
        return User(windows[-1], qtbot)

    gc.disable()
    yield open_one
    for window in windows:
        window.close_now()
        window.deleteLater()
    qtbot.wait(1)
    gc.collect(1)
    gc.enable()


@pytest.fixture
def user(open_app):
    return open_app()


@pytest.fixture(scope="session")
def recorded_run(tmp_path_factory):
    """Read it only: tests that write take a copy."""
    protocol, profile = parse_protocol(PROTOCOL, "short.toml"), parse_profile(profile_text())
    run = start_experiment(protocol, profile, out=tmp_path_factory.mktemp("recorded"), seed=1)
    assert run.wait().status == "finished"
    return run.run_file
