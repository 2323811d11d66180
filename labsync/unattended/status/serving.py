"""The app's switch for the status page. Its server stays up when the window is closed."""

from pathlib import Path

from filelock import FileLock, Timeout

from labsync.base.detached import send_on_errand
from labsync.base.files import whole_file
from labsync.base.places import state_dir

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
USUAL_PORT = 8750


def start_serving(host: str = LOOPBACK) -> str:
    """Returns the page's address, with a new token."""
    stop_serving()
    return str(send_on_errand("labsync.unattended.status.server", host, wait=True))


def stop_serving() -> None:
    _address_file().unlink(missing_ok=True)


def served_at() -> str | None:
    try:
        with server_lock().acquire(timeout=0):
            return None
    except Timeout:
        return announced()


def server_lock() -> FileLock:
    return FileLock(state_dir("status") / "server.lock")


def announce(url: str) -> None:
    with whole_file(_address_file(), replace=True) as scratch:
        scratch.write_text(url, encoding="utf-8")


def announced() -> str | None:
    """The server ends once this is no longer its own address."""
    try:
        return _address_file().read_text(encoding="utf-8")
    except FileNotFoundError:
        return None


def _address_file() -> Path:
    return state_dir("status") / "address.txt"
