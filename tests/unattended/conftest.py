import pytest

from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.unattended.run_queue import stop_queue_for_safety
from labsync.unattended.status.serving import stop_serving
from tests.samples import PROTOCOL, profile_text


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("LABSYNC_HOME", str(tmp_path / "home"))
    (tmp_path / "p.toml").write_text(PROTOCOL, encoding="utf-8")
    (tmp_path / "rig.toml").write_text(profile_text(electrodes=4), encoding="utf-8")
    yield
    stop_queue_for_safety()
    stop_serving()
    for run in active_runs():
        handle = RunHandle(run.run_file)
        handle.abort()
        handle.wait()
