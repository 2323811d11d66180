"""Through the real Apprise, to a server on this computer."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from labsync.base.errors import InputError
from labsync.cli.commands import notify
from labsync.experiment.launch import start_experiment
from labsync.experiment.notify import addresses, messages, notifier
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_records import Ending, Live
from tests.samples import PROTOCOL, edited, header, profile_text, wait_for

SECRET = "hunter2secret"
DEATH = '\n[[cell.faults]]\nelectrode = 3\nkind = "dead"\nafter = "70 s"\n'


@pytest.fixture
def inbox(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            """It would print the secret."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        addresses.add_address(f"json://me:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}")
        yield received
        server.shutdown()
    for address in addresses.saved_addresses():  # Which ends a notifier's further tries.
        addresses.remove_address(address)


def test_a_night_is_told_although_another_server_never_answers(inbox, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        addresses.add_address(f"json://127.0.0.1:{silent.getsockname()[1]}/{SECRET}")
        protocol = parse_protocol(edited(PROTOCOL, ("40 s", "80 s")))
        profile = parse_profile(profile_text(electrodes=4, extra=DEATH))
        assert start_experiment(protocol, profile, out=tmp_path).wait().status == "finished"
        wait_for(lambda: len(inbox) == 2)
    assert [one["title"] for one in inbox] == [
        "[SIMULATED] labsync: Test lost an electrode",
        "[SIMULATED] labsync: Test finished",
    ]
    assert "Electrode 3" in inbox[0]["message"]
    assert all(word in inbox[1]["message"] for word in ("When: 2", "Why: ", "Cell: off"))
    wait_for(lambda: list(tmp_path.glob("home/logs/*notifier*")))
    keepers = [p for p in tmp_path.rglob("*") if p.is_file() and SECRET.encode() in p.read_bytes()]
    assert [path.name for path in keepers] == ["addresses.json"]


def test_the_commands_never_print_a_secret(inbox, cli):
    def call(*arguments, **options):
        return CliRunner().invoke(notify.command, arguments, **options)

    sent = call("test")
    assert inbox[0]["title"] == "labsync: a test"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        added = call("add", "-", input=f"json://127.0.0.1:{closed.getsockname()[1]}/{SECRET}")
        failed = cli("notify", "test", "--json", expect=1)
    assert [one["sent"] for one in json.loads(failed.stdout)["addresses"]] == [True, False]
    refused = call("add", f"nonsense://{SECRET}")
    assert isinstance(refused.exception, InputError)
    assert SECRET not in str(refused.exception)
    assert not any(SECRET in done.stdout + done.stderr for done in (sent, added, failed, refused))
    assert len(json.loads(call("remove", "1", "--json").stdout)["addresses"]) == 1


@pytest.mark.parametrize(
    "address",
    [
        f"ntfys://{SECRET}",
        f"mailto://me:{SECRET}@example.com",
        f"tgram://123456789:{SECRET}/12315544",
        f"pover://{'u' * 30}@{SECRET:x<30}",
    ],
)
def test_a_description_keeps_the_secret(address):
    assert SECRET not in addresses.describe_address(address)


def test_a_wrong_number_removes_nothing():
    with pytest.raises(InputError, match="no such address"):
        addresses.remove_address("1")


@pytest.mark.parametrize("unsafe", [None, ("The source did not answer.",)])
def test_an_unconfirmed_safe_state_leads_the_message(unsafe, tmp_path):
    message = messages.run_ended(header(), tmp_path, Ending("finished", "", unsafe), 0)
    assert "SAFE STATE IS UNCONFIRMED" in message.title
    assert "MAY STILL BE LIVE" in message.body
    assert message.level == "failure"


def test_a_question_is_told_once(tmp_path, monkeypatch):
    class Asking:
        header, path, cell = header(), tmp_path, "on"
        live = Live(question="Connect E1–E2.")
        events = list

    monkeypatch.setattr(notifier, "_UNANSWERED_S", -1)
    news = notifier.News(Asking(), 0)
    (message,) = news.fresh()
    assert "Connect E1–E2." in message.body
    assert "Cell: ON" in message.body
    assert list(news.fresh()) == []
