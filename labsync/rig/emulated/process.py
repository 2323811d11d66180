"""The emulator's own process. `client.running_emulator` starts it."""

import json
import os
import pickle
import re
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages

from labsync.rig.background import in_background
from labsync.rig.emulated.bench import Bench
from labsync.rig.emulated.catalog import Refusal
from labsync.rig.emulated.client import CONTROL_SERVICE, STOP
from labsync.rig.emulated.control import Control
from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.port import Port
from labsync.rig.emulated.service import Service
from labsync.rig.profile import Profile

#: An orphan stays this long, so that an engine that lost its guardian can still make it safe.
_LINGER_S = 10.0
_TICK_S = 0.05
_WORD = re.compile(r"UInt\d+|[A-Z]+(?![a-z])\d*|[A-Z][a-z]+\d*")


class Calls(grpc.GenericRpcHandler):  # type: ignore[misc]
    def __init__(self, daq: Daq, control: Control) -> None:
        self._daq, self._control, self._service = daq, control, Service(daq)
        self._kernel = in_background(partial(_load_kernel, daq.bench.profile))

    def service(self, details: Any) -> Any:
        _, service, call = details.method.split("/")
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
            self._kernel.result()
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
                self._daq.catch_up()
                reply = method(request) or {}
                self._daq.bench.note_safety(streaming=self._daq.leader is not None)
        except Refusal as refusal:
            told = {
                "ni-error": refusal.code,
                "ni-samps-per-chan-written": refusal.written,
                "ni-samps-per-chan-read": refusal.read,
            }
            context.set_trailing_metadata([(k, str(v)) for k, v in told.items() if v is not None])
            return context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
        return getattr(messages, f"{call}Response")(**reply).SerializeToString()


def _load_kernel(profile: Profile) -> None:
    """A first sample takes seconds, which a running clock cannot spare."""
    from labsync.rig.simulated.cell import SimulatedCell

    SimulatedCell(profile.cell, 2, 200.0, 0).respond(np.zeros((2, 2)))


def _keep_time(daq: Daq) -> None:
    while True:
        time.sleep(_TICK_S)
        with daq.lock:
            daq.catch_up()


def main() -> None:
    for name in ("SIGINT", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    profile, keep_log = pickle.load(sys.stdin.buffer)
    daq = Daq(Bench(profile, keep_log))
    ports = {name: Port(name, one, daq).resource for name, one in profile.instruments.items()}
    options = [("grpc.max_receive_message_length", -1), ("grpc.so_reuseport", 0)]
    server = grpc.server(ThreadPoolExecutor(8), [Calls(daq, Control(daq, ports))], options=options)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    threading.Thread(target=_keep_time, args=(daq,), daemon=True).start()
    print(f"127.0.0.1:{port}", flush=True)
    if sys.stdin.buffer.readline() != STOP:
        time.sleep(_LINGER_S)
    os._exit(0)  # Calls may still be waiting, and there is nothing to save.


if __name__ == "__main__":
    main()
