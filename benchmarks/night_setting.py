"""A helper, not a benchmark: the feedback, queue and status page that kills and soak can use."""

import os
import tempfile
import threading
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from simulation import variant

from labsync.protocol.schema import load_protocol
from labsync.unattended.run_queue import add_to_queue, start_queue
from labsync.unattended.status.serving import start_serving, stop_serving

_POLL_S = 1.0


def add_night_options(parser):
    parser.add_argument("--feedback", metavar="DELAY", help='couple by feedback, such as "25 ms"')
    parser.add_argument(
        "--night", action="store_true", help="start from the queue, and poll the status page"
    )


def protocol_file(folder, delay, *changes):
    if delay is None:
        return variant(folder, "protocols", "quick", *changes)
    delayed = ("[feedback]\n", f'[feedback]\ndelay = "{delay}"\n')
    return variant(folder, "protocols", "feedback", delayed, *changes)


def start_from_queue(protocol, profile, folder):
    add_to_queue(load_protocol(protocol), profile, out=folder, speed=1.0)
    start_queue()


@contextmanager
def scratch_folder():
    """With a home of its own, so that the user's queue and notifications are left alone."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["LABSYNC_HOME"] = str(Path(scratch, "home"))
        yield Path(scratch).resolve()


@contextmanager
def status_page_polled():
    url, done, answers = start_serving(), threading.Event(), []
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def poll():
        while not done.wait(_POLL_S):
            try:
                direct.open(url, timeout=30).close()
                answers.append(True)
            except OSError:
                answers.append(False)

    poller = threading.Thread(target=poll)
    poller.start()
    try:
        yield
    finally:
        done.set()
        poller.join()
        stop_serving()
    print(f"The status page answered {sum(answers)} of {len(answers)} requests")
