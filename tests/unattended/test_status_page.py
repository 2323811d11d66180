import html
import json
import os
import shutil
import socket
import subprocess
import urllib.error
import urllib.request
from types import SimpleNamespace

import psutil
import pytest

from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_journal import lift_blindness
from labsync.storage.run_reader import RunReader
from labsync.unattended.status import serving
from labsync.unattended.status.server import name_on_the_network
from labsync.unattended.status.snapshot import take_snapshot
from tests.samples import PROTOCOL, edited, profile_text, wait_for

NAME = "<img src=x> & co"
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --enable-logging=stderr "
    "--virtual-time-budget=6000 --dump-dom"
)


def fetch(url, method="GET"):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, method=method), timeout=60) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def start(folder, **options):
    protocol = parse_protocol(edited(PROTOCOL, ("Test", NAME), ("40 s", "1 h")))
    profile = parse_profile(profile_text(electrodes=4))
    run = start_experiment(protocol, profile, out=folder, speed=20, **options)
    with RunReader(run.run_file) as file:
        wait_for(lambda: file.sample_count > 4000)
    return run


def test_the_page_needs_its_token_only_reads_and_ends_when_switched_off(tmp_path):
    assert serving.served_at() is None
    url = serving.start_serving()
    assert url == serving.served_at()
    root, token = url.rstrip("/").rsplit("/", 1)
    assert root.startswith("http://127.0.0.1:")
    assert "No run has been started" in fetch(url)[1]
    for wrong in ("", "status.json", token[:-1], f"{token}x/", "%C3%A9/"):
        assert fetch(f"{root}/{wrong}")[0] == 403
    assert (fetch(url, "POST")[0], fetch(url + "stop")[0]) == (405, 404)
    run = start(tmp_path)
    now = wait_for(lambda: json.loads(fetch(url + "status.json")[1])["run"])
    assert (now["name"], now["simulated"]) == (NAME, True)
    wait_for(lambda: fetch(url)[1].count("<polyline") == 4)
    page = fetch(url)[1]
    assert all(text in page for text in (html.escape(NAME), "SIMULATED", "is ON", "Finishes"))
    run.abort()
    run.wait()
    wait_for(lambda: "The cell is off" in fetch(url)[1])
    serving.stop_serving()
    wait_for(lambda: fetch(url)[0] != 200)


def test_a_blind_run_shows_no_trace_and_is_not_looked_at(tmp_path):
    run = start(tmp_path, blind=True)
    hidden = take_snapshot().run
    assert (hidden.blind, hidden.cell, hidden.traces) == (True, "on", {})
    assert not any(word in str(hidden) for word in ("common", "uncorrelated", "looked at"))
    lift_blindness(run.run_file, "a test")
    assert list(take_snapshot().run.traces) == ["E1", "E2", "E3", "E4"]


def test_a_phone_is_given_the_computers_number_if_it_has_only_one(monkeypatch):
    cards = {"lo": "127.0.0.1", "scope": "169.254.1.2", "lab": "192.0.2.7", "wifi": "192.0.2.9"}
    addresses = {k: [SimpleNamespace(family=socket.AF_INET, address=v)] for k, v in cards.items()}
    states = {name: SimpleNamespace(isup=name != "wifi") for name in cards}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    assert name_on_the_network() == "192.0.2.7"
    states["wifi"].isup = True
    assert name_on_the_network() == socket.gethostname()


def test_a_missing_run_file_is_no_safe_cell(tmp_path):
    snapshot = take_snapshot(tmp_path / "gone.labsync")
    assert snapshot.run is None
    assert "state of the cell is unknown" in snapshot.problems[0]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_shows_the_page_and_renews_it(tmp_path):
    start(tmp_path)
    flags = BROWSER_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    done = subprocess.run(
        ["chromium", *flags, f"--user-data-dir={tmp_path / 'browser'}", serving.start_serving()],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert done.stdout.count("<polyline") == 4
    assert "<img" not in done.stdout
    assert 'class="box alarm" hidden' in done.stdout
    assert "CONSOLE" not in done.stderr
