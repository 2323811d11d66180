"""What goes wrong around a run: at its front, between its processes, and with its file."""

import json
import os
import sqlite3
import subprocess
import sys

import psutil
import pytest

from labsync.base.errors import InputError, RunError
from labsync.engine import guardian, pipes
from labsync.engine.job import Job
from labsync.engine.mailbox import active_runs
from labsync.engine.watch import HANG_S, Watch
from labsync.experiment.following import follow
from labsync.experiment.launch import start_experiment
from labsync.experiment.safety import make_rig_safe
from labsync.experiment.survey.frequencies import start_survey
from labsync.experiment.survey.survey_values import SurveySettings
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.rig.simulated.rig import SimulatedRig
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import PROTOCOL, header, profile_text, wait_for

PROFILE = parse_profile(profile_text(electrodes=4))
DOUBT = ("Dev1 is gone.",)


def fail(error):
    def call(*_):
        raise error

    return call


@pytest.fixture
def run_file(tmp_path):
    create_run_file(tmp_path / "test.labsync", header())
    return tmp_path / "test.labsync"


@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix pipes")
def test_a_closed_output_pipe_does_not_stop_the_run(tmp_path):
    (tmp_path / "short.toml").write_text(PROTOCOL, encoding="utf-8")
    unread, pipe = os.pipe()
    os.close(unread)
    command = [sys.executable, "-m", "labsync", "run", "short.toml"]
    subprocess.run(command, cwd=tmp_path, stdout=pipe, stderr=pipe, check=False)
    os.close(pipe)
    with RunReader(next(tmp_path.rglob("*.labsync"))) as file:
        assert file.status == "finished"


def test_a_resumed_survey_shows_its_findings(cli, tmp_path):
    run = start_survey(PROFILE, SurveySettings(), out=tmp_path, speed=1.0)
    run.stop()
    assert follow(run).status == "stopped"
    assert len(cli.json("resume", str(run.run_file))["electrodes"]) == 4


def test_safe_ends_a_simulated_run_too(tmp_path):
    run = start_experiment(parse_protocol(PROTOCOL), PROFILE, out=tmp_path, speed=1.0)
    assert all(check.ok for check in make_rig_safe(PROFILE.value))
    assert run.wait().status == "stopped"


def test_ctrl_c_in_a_notebook_does_not_hide_the_alarm(tmp_path, monkeypatch):
    run = start_experiment(parse_protocol(PROTOCOL), PROFILE, out=tmp_path, speed=1.0)
    monkeypatch.setattr(
        "labsync.experiment.following.wait_until_safe",
        lambda _: Ending(run.wait().status, "", DOUBT),
    )
    with pytest.raises(RunError, match="MAY STILL BE LIVE"):
        follow(run, fail(KeyboardInterrupt()))


def test_ctrl_c_while_a_run_starts_leaves_no_run_behind(tmp_path, monkeypatch):
    send, before = pipes.send, set(psutil.Process().children())

    def interrupted(pipe, line):
        send(pipe, line)
        wait_for(active_runs)
        raise KeyboardInterrupt

    monkeypatch.setattr(pipes, "send", interrupted)
    with pytest.raises(KeyboardInterrupt):
        start_experiment(parse_protocol(PROTOCOL), PROFILE, out=tmp_path, speed=1.0)
    assert set(psutil.Process().children()) <= before


def test_a_resume_that_never_reaches_the_rig_keeps_the_alarm(run_file, monkeypatch):
    with RunWriter(run_file) as writer:
        writer.end(Ending("failed", "Unplugged.", DOUBT))
    monkeypatch.setattr(SimulatedRig, "provide", fail(RunError("No answer.")))
    ending = guardian.guard(Job(run_file, header(), "", resume=True), Watch(), lambda: None)
    assert ending == Ending("failed", "No answer.", DOUBT)


def test_a_back_end_that_crashes_on_the_way_to_safety_raises_the_alarm(monkeypatch):
    monkeypatch.setattr(SimulatedRig, "make_safe", fail(ZeroDivisionError()))
    assert [check.ok for check in make_rig_safe(PROFILE.value)] == [False]


def test_a_file_that_cannot_be_written_gets_a_sentence(run_file, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(
        sqlite3, "connect", lambda name, **more: connect(name.replace("=rw", "=ro"), **more)
    )
    with pytest.raises(InputError, match="cannot be written"), RunWriter(run_file) as writer:
        writer.set_exclusion(1, "A bubble.")


def test_nobody_waits_for_a_pipe_that_is_not_read():
    lines = [json.dumps([n] * 100) for n in range(1000)]
    reading, writing = os.pipe()
    with (
        os.fdopen(reading, encoding="utf-8") as incoming,
        os.fdopen(writing, "w", encoding="utf-8") as outgoing,
    ):
        outbox = pipes.Outbox(outgoing)
        for line in lines:
            outbox.send(line)
        assert [incoming.readline().strip() for _ in lines] == lines
        outbox.close(10)


def test_a_computer_that_slept_does_not_take_its_engine_for_hung(run_file, monkeypatch):
    clock = iter([0.0, 0.1, 3600.0, 3600.1, 3600.2])
    watch = Watch()
    watch._deadline = HANG_S

    class Sleeper:
        @staticmethod
        def monotonic():
            now = next(clock, None)
            if now is None:
                watch._gone.set()
            return now or 0.0

    monkeypatch.setattr("labsync.engine.watch.time", Sleeper)
    mailbox = guardian.Mailbox(run_file)
    assert watch._watch(Job(run_file, header(), ""), mailbox, None).reason == "The engine died."
