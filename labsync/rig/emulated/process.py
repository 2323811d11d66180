"""The emulator's own process. `client.running_emulator` starts it."""

import gc
import json
import logging
import os
import pickle
import re
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages

from labsync.base.log import start_log
from labsync.base.processes import TERMINATION_SIGNALS, own_pipes
from labsync.rig.emulated.bench import Bench
from labsync.rig.emulated.catalog import Refusal
from labsync.rig.emulated.client import CONTROL_SERVICE, STOP
from labsync.rig.emulated.control import Control
from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.port import Port
from labsync.rig.emulated.service import Service
from labsync.rig.profile import Profile

#: An orphan stays this long, so that an engine that lost its guardian can still make it safe.
_LINGER_S = 6.0
_TICK_S = 0.05
_WORD = re.compile(r"UInt\d+|[A-Z]+(?![a-z])\d*|[A-Z][a-z]+\d*")


class Calls(grpc.GenericRpcHandler):  # type: ignore[misc]
    def __init__(self, daq: Daq, control: Control) -> None:
        self._daq, self._control, self._service = daq, control, Service(daq)
        self._handler = cache(self._new_handler)

    def service(self, details: Any) -> Any:
        return self._handler(details.method)

    def _new_handler(self, method: str) -> Any:
        _, service, call = method.split("/")
        if service == CONTROL_SERVICE and call in vars(Control) and not call.startswith("_"):
            return grpc.unary_unary_rpc_method_handler(partial(self._on_control, call))
        name = "_".join(_WORD.findall(re.sub("(?<=GetDeviceAttribute).*", "", call))).lower()
        if service != "nidaqmx_grpc.NiDAQmx" or name not in vars(Service):
            return None
        return grpc.unary_unary_rpc_method_handler(
            partial(self._on_call, getattr(self._service, name), call),
            getattr(messages, f"{call}Request").FromString,
        )

    def _on_control(self, call: str, request: bytes, context: Any) -> bytes:
        arguments = json.loads(request)
        if call == "new_cell":
            _load_cell(self._daq.bench.profile, with_kernel=not arguments["dummy"])
        with self._daq.lock:
            self._daq.catch_up()
            reply = getattr(self._control, call)(**arguments)
            return reply if isinstance(reply, bytes) else json.dumps(reply).encode()

    def _on_call(self, method: Any, call: str, request: Any, context: Any) -> Any:
        try:
            with self._daq.lock:
                while self._daq.bench.faults.holds("frozen"):
                    self._daq.lock.wait(_TICK_S)
                    if not context.is_active():
                        return b""
                if not call.endswith("AnalogF64"):  # These catch up only when they must.
                    self._daq.catch_up()
                reply = method(request) or {}
                self._daq.note_safety()
        except Refusal as refusal:
            told = {
                "ni-error": refusal.code,
                "ni-samps-per-chan-written": refusal.written,
                "ni-samps-per-chan-read": refusal.read,
            }
            context.set_trailing_metadata([(k, str(v)) for k, v in told.items() if v is not None])
            return context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
        return getattr(messages, f"{call}Response")(**reply).SerializeToString()


def _load_cell(profile: Profile, with_kernel: bool) -> None:
    """A first sample takes seconds, which a running clock cannot spare."""
    from labsync.rig.simulated.cell import DummyCell, SimulatedCell

    kind = SimulatedCell if with_kernel else DummyCell
    kind(profile.cell, profile.electrodes, 200.0, 0).respond(np.zeros((2, profile.electrodes)))


def _keep_time(daq: Daq, ended: threading.Event) -> None:
    while not ended.wait(_TICK_S):
        with daq.lock:
            daq.catch_up()


@contextmanager
def serving(profile: Profile, keep_log: bool) -> Iterator[str]:
    """Yields the address."""
    daq = Daq(Bench(profile, keep_log))
    ports = {name: Port(name, one, daq).resource for name, one in profile.instruments.items()}
    options = [("grpc.max_receive_message_length", -1), ("grpc.so_reuseport", 0)]
    server = grpc.server(ThreadPoolExecutor(8), [Calls(daq, Control(daq, ports))], options=options)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    ended = threading.Event()
    threading.Thread(target=_keep_time, args=(daq, ended), daemon=True).start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        ended.set()
        server.stop(None)


def main() -> None:
    # A device outlasts whatever ends its computer's programs, and so must this.
    for number in TERMINATION_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    incoming, outgoing = own_pipes()
    profile, keep_log = pickle.loads(bytes.fromhex(incoming.readline()))
    with serving(profile, keep_log) as address:
        # A device never stands still, as a full collection of all that is loaded would.
        gc.set_threshold(*gc.get_threshold()[:2], 10**9)
        print(address, file=outgoing, flush=True)
        if incoming.readline() != STOP:
            time.sleep(_LINGER_S)


if __name__ == "__main__":
    start_log("emulator")
    try:
        main()
    except Exception:
        logging.exception("The emulator failed")
    os._exit(0)  # Calls may still be waiting, and there is nothing to save.
