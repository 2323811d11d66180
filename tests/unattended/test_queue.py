import json
import time
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from labsync.base.errors import InputError
from labsync.base.units import format_clock
from labsync.cli.commands.queue import command
from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Live
from labsync.unattended import run_queue
from labsync.unattended.queue_file import Queue
from labsync.unattended.queue_text import UnderWay, queue_state
from tests.samples import PROTOCOL, edited, profile_text, wait_for

PROFILE = parse_profile(profile_text(electrodes=4))


def add(name, out, **options):
    protocol = parse_protocol(edited(PROTOCOL, ('"Test"', f'"{name}"')))
    return run_queue.add_to_queue(protocol, PROFILE, out=out, **options)


def names():
    return [entry.name for entry in run_queue.read_queue().entries]


def test_the_commands_play_the_queue_in_its_order_and_leave_reports(cli, tmp_path):
    for name in ("first", "dropped"):
        add(name, tmp_path / "runs")
    cli("queue", "add", "p.toml", "--rig", "rig.toml", "--seed", 3, "--blind")
    (tmp_path / "p.toml").unlink()
    run_queue.move_in_queue(3, 1)
    listed = json.loads(CliRunner().invoke(command, ["remove", "3", "--json"]).stdout)
    assert [entry["name"] for entry in listed["entries"]] == ["Test", "first"]
    assert not listed["going"]
    assert not (tmp_path / "runs").exists()
    ended = cli.json("queue", "start", "--wait")
    assert (ended["entries"], ended["going"], ended["stopped_because"]) == ([], False, None)
    played = []
    for path in sorted(tmp_path.glob("runs/*/*.labsync"), key=lambda p: p.parent.name[:17]):
        assert path.with_name("report.html").exists()
        with RunReader(path) as run:
            played.append((run.ending.time, run.header.name, run.header.blind, run.status))
    assert [one[1:] for one in sorted(played)] == [
        ("Test", True, "finished"),
        ("first", False, "finished"),
    ]


def test_a_run_that_does_not_finish_stops_the_queue(tmp_path):
    add("slow", tmp_path, speed=1)
    add("next", tmp_path)
    run_queue.start_queue()
    wait_for(lambda: names() == ["next"])
    RunHandle(active_runs()[0].run_file).abort("The plug was pulled.")
    wait_for(lambda: not run_queue.read_queue().going)
    assert "The plug was pulled." in run_queue.read_queue().stopped_because
    assert (names(), active_runs()) == (["next"], [])


def test_a_run_that_cannot_start_stays_in_the_queue(cli, tmp_path):
    add("homeless", tmp_path / "taken")
    (tmp_path / "taken").touch()
    assert "taken" in cli("queue", "start", "--wait", expect=1).stderr
    assert names() == ["homeless"]


def test_after_a_restart_the_queue_is_kept_and_waits_for_a_person(tmp_path):
    add("night", tmp_path / "runs")
    file = tmp_path / "home" / "queue" / "queue.json"
    file.write_text(json.dumps(json.loads(file.read_bytes()) | {"going": True}), encoding="utf-8")
    add("more", tmp_path / "runs")
    queue = run_queue.read_queue()
    assert not queue.going
    assert "restart" in queue.stopped_because
    assert names() == ["night", "more"]


def test_the_finish_counts_the_run_under_way_and_each_speed(tmp_path, monkeypatch):
    fastest = replace(add("one", tmp_path), duration_s=7200)
    entries = [replace(fastest, simulated=False), replace(fastest, speed=4)]
    runs = [UnderWay(tmp_path, "now", Live(remaining_s=600))]
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    end = format_clock(now + 600 + 7200 + 1800)
    assert queue_state(Queue(entries=entries, going=True), runs).endswith(f"ends at about {end}.")
    assert queue_state(Queue(entries=[fastest], going=True), runs) == "The queue is going."


def test_bad_input_changes_nothing(tmp_path):
    with pytest.raises(InputError, match="is empty"):
        run_queue.start_queue()
    add("one", tmp_path)
    for place in (0, 2, -1):
        with pytest.raises(InputError, match="no such run"):
            run_queue.move_in_queue(1, place)
    too_high = parse_protocol(edited(PROTOCOL, ("1.10 V", "9 V")))
    with pytest.raises(InputError, match="potential"):
        run_queue.add_to_queue(too_high, PROFILE, out=tmp_path)
    assert names() == ["one"]
    (tmp_path / "home" / "queue" / "queue.json").write_text("{", encoding="utf-8")
    with pytest.raises(InputError, match=r"queue\.json: is damaged"):
        names()
