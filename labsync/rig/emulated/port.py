"""An emulated instrument's port on loopback.

Like a serial line behind a network adapter, it has one listener, the newest. So a late reply goes
to whoever is connected by then, and reopening does not get rid of it.
"""

import queue
import socket
import threading
import time
from contextlib import suppress

from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.dialogues import dialogue_for
from labsync.rig.visa.settings import InstrumentSettings

_LONGEST_LINE = 1024
#: A late reply comes after this many of the link's timeouts.
_LATENESS = 1.3


class Port:
    def __init__(self, name: str, settings: InstrumentSettings, daq: Daq) -> None:
        self._name, self._daq = name, daq
        self._late_s = _LATENESS * settings.link.timeout
        self._dialogue = dialogue_for(settings, daq.bench)
        self._server = socket.create_server(("127.0.0.1", 0))
        self._peer: socket.socket | None = None
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._owes_reply_to: socket.socket | None = None
        self.resource = f"TCPIP::127.0.0.1::{self._server.getsockname()[1]}::SOCKET"
        for work in (self._accept, self._obey):
            threading.Thread(target=work, daemon=True).start()

    def _accept(self) -> None:
        while True:
            self._peer, _ = self._server.accept()
            threading.Thread(target=self._listen, args=(self._peer,), daemon=True).start()

    def _listen(self, peer: socket.socket) -> None:
        pending = b""
        with peer, suppress(OSError):
            while received := peer.recv(_LONGEST_LINE):
                *lines, pending = (pending[-_LONGEST_LINE:] + received).split(self._dialogue.hears)
                for line in lines:
                    text = line.decode("latin-1").strip()
                    if self._owes_reply_to is peer:
                        self._daq.bench.bad_manners.append(f"{text} came before the last reply")
                    self._lines.put(text)

    def _obey(self) -> None:
        faults = self._daq.bench.faults
        while True:
            line = self._lines.get()
            with self._daq.lock:
                self._daq.catch_up()
                reply = None if faults.holds("silent", self._name) else self._dialogue.answer(line)
                if faults.holds("lost-replies", self._name):
                    reply = None
                late = reply is not None and faults.strikes("late-reply", self._name)
                self._daq.catch_up()
            if late:
                self._owes_reply_to = self._peer
                time.sleep(self._late_s)
                self._owes_reply_to = None
            if reply is not None and self._peer is not None:
                with suppress(OSError):
                    self._peer.sendall(reply.encode() + self._dialogue.says)
