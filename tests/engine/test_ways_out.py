"""Each way out of a run, with real processes, on an emulated rig whose outputs hold their value."""

import ctypes
import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import psutil
import pytest

from labsync.base.errors import RunError
from labsync.base.processes import is_alive
from labsync.engine import session_end
from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment import explore
from labsync.experiment.following import follow, safety_alarm
from labsync.experiment.launch import resume_run, start_experiment
from labsync.experiment.safety import make_rig_safe, stand_by
from labsync.protocol.schema import parse_protocol
from labsync.results.run_trials import analyse_runs
from labsync.rig.backends import parse_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader
from tests.samples import PROTOCOL, edited, profile_text, wait_for

pytestmark = pytest.mark.xdist_group("ways out")
unix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
QUICK_RAMP = ('"0.5 V/s"', '"5 V/s"')
ELECTRODES = 5
RIG = edited(
    profile_text("emulated", ELECTRODES), QUICK_RAMP, ("ao0:24", "ao0:4"), ("ai0:24", "ai0:4")
)


@pytest.fixture(scope="module")
def shared_emulator():
    with running_emulator(parse_profile(RIG).value, keep_log=True) as emulator:
        yield emulator


@pytest.fixture
def emulator(shared_emulator):
    shared_emulator.mend()
    yield shared_emulator
    for run in active_runs():
        RunHandle(run.run_file).abort()
    wait_for(lambda: not active_runs())


@pytest.fixture
def profile(emulator):
    return parse_profile(emulator.point(RIG))


@pytest.fixture
def start(profile, tmp_path):
    def start(speed=1.0, profile=profile):
        return start_experiment(
            parse_protocol(PROTOCOL), profile, out=tmp_path, seed=3, speed=speed
        )

    return start


@pytest.fixture
def command(profile, tmp_path):
    (tmp_path / "rig.toml").write_text(profile.text, encoding="utf-8")
    (tmp_path / "test.toml").write_text(PROTOCOL, encoding="utf-8")
    arguments = ["run", "test.toml", "--rig", "rig.toml", "--speed", "real", "--json"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = [sys.executable, "-m", "labsync", *arguments]

    @contextmanager
    def command(**options):
        with subprocess.Popen(words, cwd=tmp_path, **streams, **options) as front:
            try:
                yield front
            finally:
                front.kill()

    return command


def wait_until_live(emulator):
    """The last electrode is in no pair, and gets no noise."""
    wait_for(lambda: (now := emulator.state()).cell_on and now.potentials_v[-1] > 1.09)
    (run,) = active_runs()
    with RunReader(run.run_file) as file:
        wait_for(lambda: file.sample_count > 50)
        assert file.cell == "on"
    engine = RunHandle(run.run_file).engine()
    return run.run_file, psutil.Process(run.guardian_pid), psutil.Process(engine.pid)


def assert_safe_and_whole(emulator, run_file, status):
    wait_for(lambda: not active_runs())
    state = emulator.state()
    assert not state.cell_on
    assert np.abs(state.potentials_v).max() < 1e-3
    with RunReader(run_file) as file:
        assert (file.status, file.ending.unsafe) == (status, ())
        assert len(file.read(0, 10**9)) == file.sample_count > 0
    with closing(sqlite3.connect(run_file)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_a_finished_run_is_safe_and_matches_the_simulated_rig(emulator, start):
    simulated = start(None, parse_profile(edited(profile_text(electrodes=ELECTRODES), QUICK_RAMP)))
    run = start(None)
    assert follow(run).status == follow(simulated).status == "finished"
    assert_safe_and_whole(emulator, run.run_file, "finished")
    ours, theirs = ([t.r2 for t in analyse_runs([r.run_file]).trials] for r in (run, simulated))
    assert len(ours) == 6
    assert ours == pytest.approx(theirs, abs=0.01)


def test_the_record_is_what_the_device_put_out(emulator, profile, tmp_path):
    # Short, since gRPC under Wine cannot send a log of several megabytes.
    protocol = parse_protocol(edited(PROTOCOL, ('"40 s"', '"2 s"')))
    run = start_experiment(protocol, profile, out=tmp_path)
    assert follow(run).status == "finished"
    with RunReader(run.run_file) as file:
        recorded = file.read(0, file.sample_count)
    (played,) = emulator.played()
    half_a_bit = 10 / 2**16 + 1e-6
    applied = recorded.potential_v[:, None] + recorded.noise_v
    assert np.abs(played[: len(applied)] - applied).max() < half_a_bit


def test_a_killed_engine_ends_safe_and_the_run_resumes(emulator, start):
    run = start()
    *_, engine = wait_until_live(emulator)
    engine.kill()
    assert follow(run).reason == "The engine died."
    assert_safe_and_whole(emulator, run.run_file, "interrupted")
    assert follow(resume_run(run.run_file)).status == "finished"
    assert len(analyse_runs([run.run_file]).trials) == 6


@pytest.mark.parametrize("fate", ["engine hangs", "guardian is killed", "both are killed"])
def test_whichever_process_is_left_makes_the_rig_safe(emulator, start, fate):
    run = start()
    _, guardian, engine = wait_until_live(emulator)
    another_front = stand_by(RunHandle(run.run_file))
    if fate != "guardian is killed":
        engine.suspend()
    if fate != "engine hangs":
        guardian.kill()
    if fate == "both are killed":
        engine.kill()
    assert follow(run).unsafe == another_front.result().unsafe == ()
    wait_for(lambda: not is_alive(engine.pid))
    assert_safe_and_whole(emulator, run.run_file, "interrupted")


@unix_only
@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("SIGINT", "stopped"),
        ("SIGTERM", "stopped"),
        ("SIGHUP", "stopped"),
        ("SIGKILL", "interrupted"),
    ],
)
def test_a_signal_to_the_terminal_ends_safe(emulator, command, name, status):
    with command(
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as front:
        run_file, *_ = wait_until_live(emulator)
        os.killpg(front.pid, getattr(signal, name))
        out, err = front.communicate()
    assert_safe_and_whole(emulator, run_file, status)
    if name != "SIGKILL":
        assert (front.returncode, json.loads(out)["status"]) == (1, status)
        assert b"labsync resume" in err
        assert re.search(rb"ends \d\d:\d\d", err)


@pytest.mark.parametrize("victims", [("front", "engine"), ("front", "guardian")])
def test_one_process_is_enough(emulator, command, victims):
    with command() as front:
        run_file, guardian, engine = wait_until_live(emulator)
        processes = {"front": front, "guardian": guardian, "engine": engine}
        for name in victims:
            processes[name].kill()
        front.communicate()
    wait_for(lambda: not is_alive(engine.pid))
    assert_safe_and_whole(emulator, run_file, "interrupted")


@unix_only
def test_a_shutdown_that_asks_every_process_to_end_ends_safe(emulator, start):
    run = start()
    for process in wait_until_live(emulator)[1:]:
        process.terminate()
    assert "SIGTERM" in run.wait().reason
    assert_safe_and_whole(emulator, run.run_file, "interrupted")


@windows_only
@pytest.mark.parametrize("message", [session_end.WM_QUERYENDSESSION, session_end.WM_ENDSESSION])
def test_windows_gets_its_answer_only_once_the_cell_is_safe(emulator, start, message):
    run = start()
    _, guardian, _ = wait_until_live(emulator)
    user = ctypes.WinDLL("user32")
    window = user.FindWindowW(session_end.WINDOW_CLASS, f"labsync {guardian.pid}")
    assert window, "the guardian has no window; Wine needs a display for one"
    user.SendMessageW(window, message, 1, 0)
    assert emulator.state().safe_since is not None
    assert "signing out" in follow(run).reason
    assert_safe_and_whole(emulator, run.run_file, "interrupted")


@windows_only
@pytest.mark.parametrize("key", [0, 1], ids=["Ctrl-C", "Ctrl-Break"])
def test_a_key_in_a_windows_console_ends_safe(emulator, command, key):
    press = (
        "import ctypes, sys; k = ctypes.WinDLL('kernel32'); k.FreeConsole();"
        "assert k.AttachConsole(int(sys.argv[1]));"
        "sys.exit(0 if k.GenerateConsoleCtrlEvent(int(sys.argv[2]), 0) else 77)"
    )
    with command(creationflags=subprocess.CREATE_NO_WINDOW) as front:
        run_file, *_ = wait_until_live(emulator)
        pressed = subprocess.call([sys.executable, "-c", press, str(front.pid), str(key)])
        _, err = front.communicate()
    if pressed == 77:
        pytest.skip("this system refuses to press the key")
    assert_safe_and_whole(emulator, run_file, "stopped")
    assert b"labsync resume" in err


def test_an_over_current_ends_safe(emulator, start, profile):
    run = start(None, parse_profile(edited(profile.text, ('"1.8 mA"', '"0.45 mA"'))))
    assert "Over-current" in follow(run).reason
    assert_safe_and_whole(emulator, run.run_file, "failed")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file size limit on another process")
def test_a_disk_that_takes_no_more_ends_safe(emulator, start):
    run = start()
    for process in wait_until_live(emulator)[1:]:
        process.rlimit(psutil.RLIMIT_FSIZE, (5000, 5000))
    assert "cannot be written" in follow(run).reason
    assert_safe_and_whole(emulator, run.run_file, "failed")


def test_an_underflow_is_a_gap_and_not_a_crash(emulator, start):
    emulator.inject("underflow", after="110 s")
    run = start(None)
    warnings = []
    assert follow(run, warn=warnings.append).status == "finished"
    with RunReader(run.run_file) as file:
        outcomes = [segment.outcome for segment in file.segments() if segment.kind == "trial"]
    assert outcomes == ["valid", "valid", "invalid", "valid"]
    assert len(warnings) == 1


def test_a_device_that_is_gone_raises_the_alarm(emulator, start, profile):
    emulator.inject("unplugged", after="10 s")
    ending = follow(start(None))
    assert ending.status == "failed"
    assert "MAY STILL BE LIVE" in safety_alarm(ending)
    assert not all(check.ok for check in make_rig_safe(profile.value))
    assert emulator.state().safe_since is None
    emulator.mend()
    assert all(check.ok for check in make_rig_safe(profile.value))
    assert emulator.state().safe_since is not None


def test_a_rig_has_one_run_and_safe_ends_it(emulator, start, profile, cli, tmp_path):
    run = start()
    wait_until_live(emulator)
    with pytest.raises(RunError, match=r"in use by .*labsync"):
        start()
    assert len(list(tmp_path.iterdir())) == 1
    assert emulator.state().streaming
    (tmp_path / "rig.toml").write_text(profile.text, encoding="utf-8")
    assert cli.json("safe", "--rig", "rig.toml")["ok"]
    assert follow(run).status == "stopped"
    assert_safe_and_whole(emulator, run.run_file, "stopped")


def test_a_hand_controlled_cell_follows_the_hand_and_goes_safe_without_it(
    emulator, profile, tmp_path
):
    settings = explore.HandSettings(0.9)
    run = explore.start_exploring(profile, settings, tmp_path)

    def holds(volts):
        run.keep_alive()
        return emulator.state().potentials_v == pytest.approx([volts] * ELECTRODES, abs=1e-3)

    wait_for(lambda: holds(0.9))
    explore.adjust(run, profile.value, replace(settings, potential_v=1.2))
    wait_for(lambda: holds(1.2))
    assert "stopped answering" in follow(run).reason
    assert_safe_and_whole(emulator, run.run_file, "interrupted")
