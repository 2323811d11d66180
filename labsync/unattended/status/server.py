"""Serving the status page, from the terminal or as the app's errand."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
from waitress.server import create_server

from labsync.base.detached import Ready, run_errand
from labsync.base.errors import InputError
from labsync.unattended.status import serving
from labsync.unattended.status.site import StatusSite

_LOOK_S = 0.3


def open_server(
    host: str, port: int | None, run_file: Path | None = None
) -> tuple[str, Callable[[], None]]:
    """Returns the page's address, and the call that serves it for ever."""
    host = host or serving.LOOPBACK  # An empty name would mean every network.
    listener, site = _listen(host, port), StatusSite(run_file)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        site, sockets=[listener], threads=2, ident="labsync", max_request_body_size=1024
    )
    name = name_on_the_network() if host in (serving.EVERYWHERE, "::") else host
    name = f"[{name}]" if ":" in name else name
    return f"http://{name}:{listener.getsockname()[1]}/{site.token}/", server.run


def name_on_the_network() -> str:
    """A phone seldom knows a computer's name, so its number is given where it has only one."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    numbers = {
        one.address
        for name, addresses in psutil.net_if_addrs().items()
        for one in addresses
        if name in up and one.family == socket.AF_INET
        if not one.address.startswith(("127.", "169.254."))
    }
    return numbers.pop() if len(numbers) == 1 else socket.gethostname()


def _listen(host: str, port: int | None) -> socket.socket:
    """Without a port, it is the usual one, or any other if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError, TypeError):
            return socket.create_server((host, serving.USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, TypeError) as error:
        raise InputError(
            f"The status page cannot listen on {host}, port {port or 'any'} ({error}). "
            "Choose another port, or an address of this computer."
        ) from None


def _serve_until_switched_off(host: str, ready: Ready) -> None:
    with serving.server_lock().acquire(timeout=10):
        url, serve = open_server(host, None)
        serving.announce(url)
        threading.Thread(target=serve, daemon=True).start()
        ready(url)
        while serving.announced() == url:
            time.sleep(_LOOK_S)
        os._exit(0)  # The port and the lock go together.


if __name__ == "__main__":
    run_errand("status", _serve_until_switched_off)
