"""A frozen or killed app, as a process of its own."""

import os
import subprocess
import sys

import numpy as np
import psutil

from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.library.listing import run_entry
from labsync.rig.backends import parse_profile
from labsync.rig.emulated.client import running_emulator
from labsync.storage.run_reader import RunReader
from tests.gui.user import PROTOCOL, profile_text

APP = """
import sys
from labsync.gui.app import make_application
from labsync.gui.window import Window
application, window = make_application(), Window()
window.bench.protocol.replace_text(sys.argv[1])
window.bench.rig.replace_text(sys.argv[2])
window.bench.preferences.speed = 1
window.show()
page = window.show_page(sys.argv[3])
(page.switch if sys.argv[3] == "Explore" else page.start).click()
application.exec()
"""
#: So that a busy machine costs no sample either.
LONG_LEAD = "[daq]\n", '[daq]\nwrite_lead = "5 s"\n'
LONG = PROTOCOL.replace("60 s", "1 h")


def start_app(profile, page, home):
    environment = os.environ | {"LABSYNC_HOME": str(home)}
    return subprocess.Popen([sys.executable, "-c", APP, LONG, profile, page], env=environment)


def samples_in(home):
    for path in home.glob("runs/*/2*.labsync"):
        with RunReader(path) as run:
            return run.sample_count
    return 0


def is_past_its_start(home):
    """A machine that is busy enough lets a lease run out before the first sample."""
    ended = (run_entry(path).ending.time for path in home.glob("runs/*/2*.labsync"))
    return bool(samples_in(home)) or any(ended)


def test_no_sample_is_lost_and_a_hand_held_cell_goes_safe(open_app, qtbot, tmp_path):
    homes, text = (
        (tmp_path / "home", tmp_path / "other"),
        profile_text("emulated").replace(*LONG_LEAD),
    )
    with running_emulator(parse_profile(text).value, keep_log=True) as emulator:
        apps = [
            start_app(emulator.point(text), "Set up", homes[0]),
            start_app(profile_text(), "Explore", homes[1]),
        ]
        try:
            qtbot.waitUntil(lambda: all(map(is_past_its_start, homes)), timeout=120_000)
            for app in apps:
                psutil.Process(app.pid).suspend()
            by_hand = next(homes[1].glob("runs/*/*.labsync"))
            ending = RunHandle(by_hand).wait()
            assert (ending.status, ending.unsafe) == ("interrupted", ())
            assert "stopped answering" in ending.reason
        finally:
            for app in apps:
                app.kill()
                app.wait()
        at_the_kill = samples_in(homes[0])

        user = open_app()
        user.wait(lambda: user.control.view and user.control.view.samples > at_the_kill + 200)
        user.see("Trial 1 of 3")
        user.control.abort()
        user.wait(lambda: user.control.ending)
        (played,) = emulator.played()
    with RunReader(user.control.handle.run_file) as run:
        samples = run.read(0, run.sample_count)
        assert not [event for event in run.events() if event.kind == "gap"]
    applied = samples.potential_v[:, None] + samples.noise_v
    np.testing.assert_allclose(played[: len(samples)], applied, atol=1e-3)


def test_a_run_that_was_interrupted_meanwhile_is_offered_for_resuming(open_app):
    user = open_app()
    user.use(LONG, speed=20)
    user.click("Start the run")
    user.wait_for_phase("settling", "measuring")
    user.window.close()
    user.click("Leave it running")
    assert not user.window.isVisible()
    (run,) = active_runs()
    psutil.Process(run.guardian_pid).children()[-1].kill()
    assert RunHandle(run.run_file).wait().status == "interrupted"

    user = open_app()
    assert "was interrupted at" in user.texts()
    user.bench.preferences.speed = 0
    user.click("Resume")
    user.wait(lambda: user.control.view and user.control.view.steps_done >= 1)
    assert user.control.handle.run_file == run.run_file
