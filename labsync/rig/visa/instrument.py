"""One instrument, owned by one thread, so that replies cannot cross and nobody else waits."""

import logging
import math
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits
from pyvisa.resources import SerialInstrument, TCPIPSocket

from labsync.rig.background import Result, fulfil
from labsync.rig.contract import RigError
from labsync.rig.visa.settings import InstrumentSettings

_log = logging.getLogger(__name__)

_ENDINGS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}
#: Some baths wrap their replies in XON and XOFF.
_PADDING = " \t\r\n\x11\x13"
_QUIET_MS = 100
#: Julabo asks for this gap after a reply, and it harms no other.
_AFTER_REPLY_S = 0.01
_MOST_STALE_REPLIES = 32
_LONGEST_REPLY = 1024
_NUMBER = re.compile(r"(?:[A-Za-z_]\w*[ =:]+)?([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?[A-Z]?")
#: pyvisa shares one manager per back end, and makes it without a lock.
_MANAGERS = threading.Lock()


def resource_manager(library: str) -> Any:
    with _MANAGERS:
        return pyvisa.ResourceManager(library)


class Instrument:
    """Only `submit`, `repeat` and `close` are for other threads. The rest is for submitted work."""

    def __init__(self, name: str, settings: InstrumentSettings, resource: str) -> None:
        self.name, self.resource = name, resource
        self.link, self.commands = settings.link, settings.commands
        self.identity = ""
        self._session: Any = None
        #: Whether the next reply on this connection is known to answer the next query.
        self._in_step = False
        self._hurry = threading.Event()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._routine: tuple[Callable[[], None], float] | None = None
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self._thread.start()
        # Loaded ahead, lest the safe state wait for it. A failure shows when it connects.
        self._jobs.put(partial(fulfil, Future(), partial(resource_manager, self.link.library)))

    def submit(self, work: Callable[[], Result], *, urgent: bool = False) -> Future[Result]:
        """Work that fails is tried once more, on a new connection, unless urgent work waits."""
        future: Future[Result] = Future()
        if urgent:
            self._hurry.set()
            self._jobs.put(self._hurry.clear)
        self._jobs.put(partial(fulfil, future, partial(self.twice, work)))
        return future

    def repeat(self, routine: Callable[[], None] | None, interval_s: float = 0.0) -> None:
        """Call `routine` whenever the instrument has been idle that long. None ends it."""
        self._routine = (routine, interval_s) if routine else None
        self._jobs.put(lambda: None)

    def close(self) -> None:
        """Waits for the work under way."""
        self._routine = None
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        while True:
            routine = self._routine
            try:
                job = self._jobs.get(timeout=routine[1] if routine else None)
            except queue.Empty:
                job = routine[0] if routine and routine is self._routine else lambda: None
            if job is None:
                return self._disconnect()
            job()

    def twice(self, work: Callable[[], Result]) -> Result:
        try:
            return work()
        except RigError as error:
            if self._hurry.is_set():
                raise
            _log.warning("%s", error)
            return work()

    def connect(self) -> str:
        """Returns who the instrument says it is."""
        if not self._in_step:
            with self._talking("connecting"):
                self._open()
                self._get_in_step()
            self._in_step = True
        return self.identity

    def send_unanswered(self, command: str | None, value: float | None = None) -> None:
        """Waits for no reply first, since an instrument whose replies are lost may still hear."""
        if command is None:
            return
        line = command.format(value=value)
        with self._talking(f'"{line}"'):
            self._open()
            self._session.write(line)
        if self.commands.acknowledge:  # The next greeting reads past it.
            self._in_step = False
        time.sleep(self.link.pause)

    def send(self, command: str | None, value: float | None = None) -> None:
        """Does nothing if the instrument has no such command."""
        if command is None:
            return
        line = command.format(value=value)
        if self.commands.acknowledge:
            if (reply := self.ask(line)) != self.commands.acknowledge:
                raise self.failure(f'answered "{line}" with "{reply[:60]}".')
            return
        self.connect()
        with self._talking(f'"{line}"'):
            self._session.write(line)
        time.sleep(self.link.pause)

    def set(self, value: float) -> None:
        self.send(self.commands.set, value * self.commands.scale)

    def ask(self, query: str) -> str:
        self.connect()
        with self._talking(f'"{query}"'):
            return self._query(query)

    def number(self, query: str) -> float:
        """In volts, degrees or ohms."""
        reply = self.ask(query)
        found = _NUMBER.fullmatch(reply)
        if found is None or not math.isfinite(float(found[1])):
            raise self.failure(f'answered "{query}" with "{reply[:60]}", which is no number.')
        return float(found[1]) / self.commands.scale

    def is_on(self) -> bool:
        assert self.commands.is_on is not None
        return self.affirms(self.commands.is_on)

    def affirms(self, query: str) -> bool:
        reply = self.ask(query)
        if reply.upper() not in ("0", "1", "OFF", "ON"):
            raise self.failure(f'answered "{query}" with "{reply[:60]}".')
        return reply.upper() in ("1", "ON")

    def confirm(self, value: float, tolerance: float, unit: str) -> None:
        """Raise unless the instrument reports no error and holds this value."""
        if self.commands.errors and not _is_all_well(reply := self.ask(self.commands.errors)):
            raise self.failure(f"reports the error {reply[:120]}.")
        if self.commands.read_back:
            held = self.number(self.commands.read_back)
            if abs(held - value) > tolerance:
                raise self.failure(
                    f"is set to {held:g} {unit}, not {value:g} {unit}. Put it under remote "
                    "control, and check its own limits."
                )

    def failure(self, what: str) -> RigError:
        """Also drops the connection, since a late reply would answer the next query."""
        self._disconnect()
        return RigError(f"The {self.name} at {self.resource} {what}")

    @contextmanager
    def _talking(self, about: str) -> Iterator[None]:
        try:
            yield
        except RigError:
            raise
        except Exception as error:  # pyvisa-py raises bare Exceptions, among much else.
            late = getattr(error, "error_code", None) == StatusCode.error_timeout
            reason = "no reply in time" if late else " ".join(str(error).split())[:200]
            raise self.failure(
                f"does not answer ({about}: {reason}). Check its cable and power, and that its "
                "baud rate and line ending are those of the profile's link."
            ) from error

    def _open(self) -> None:
        if self._session is not None:
            return
        timeout_ms = round(self.link.timeout * 1000)
        manager = resource_manager(self.link.library)
        session = self._session = manager.open_resource(self.resource, open_timeout=timeout_ms)
        session.timeout = timeout_ms
        session.encoding = "latin-1"
        session.write_termination = _ENDINGS[self.link.write_end]
        session.read_termination = _ENDINGS[self.link.read_end]
        if isinstance(session, SerialInstrument):
            session.baud_rate = self.link.baud
            session.data_bits = self.link.data_bits
            session.parity = Parity[self.link.parity]
            session.stop_bits = StopBits.two if self.link.stop_bits == 2 else StopBits.one
            session.flow_control = ControlFlow[self.link.handshake]

    def _get_in_step(self) -> None:
        """Reopening does not recall a late reply on a serial line: read on until it is quiet."""
        greeting = self.commands.identify or self.commands.measure or self.commands.read_back
        if greeting is None:
            return
        if isinstance(self._session, SerialInstrument | TCPIPSocket):
            self._session.write(greeting)
            reply = self._last_reply(self._first_reply())
        else:  # Other buses drop a stale reply themselves, and take an unasked read for an error.
            reply = self._query(greeting)
        if self.commands.identity and self.commands.identity.lower() not in reply.lower():
            raise self.failure(f'calls itself "{reply[:80]}". Check its model and resource.')
        self.identity = reply[:200] if self.commands.identify else ""
        for _ in range(_MOST_STALE_REPLIES if self.commands.errors else 0):
            if _is_all_well(self._query(self.commands.errors or "")):
                break

    def _first_reply(self) -> str:
        """Learns how replies end. A Keithley 2400, for one, ships with CR and can be set to LF."""
        session, text, end = self._session, "", ""
        while not (text and end in ("\r", "\n")) and len(text) < _LONGEST_REPLY:
            text = (text + end).lstrip(_PADDING)
            end = session.read_bytes(1).decode("latin-1")
        if end == "\r":
            timeout_ms, session.timeout = session.timeout, _QUIET_MS
            with suppress(pyvisa.VisaIOError):
                end = "\n" if session.read_bytes(1) == b"\n" else end
            session.timeout = timeout_ms
        if end in ("\r", "\n"):
            session.read_termination = end
        return text.strip(_PADDING)

    def _last_reply(self, reply: str) -> str:
        timeout_ms = self._session.timeout
        with suppress(pyvisa.VisaIOError):
            for _ in range(_MOST_STALE_REPLIES):
                # If this is not the greeting's known answer, that is still to come.
                self._session.timeout = _QUIET_MS if reply.startswith(self.identity) else timeout_ms
                reply = self._session.read().strip(_PADDING)
        self._session.timeout = timeout_ms
        return reply

    def _query(self, query: str) -> str:
        reply: str = self._session.query(query)
        time.sleep(_AFTER_REPLY_S)
        return reply.strip(_PADDING)

    def _disconnect(self) -> None:
        session, self._session, self._in_step = self._session, None, False
        if session is not None:
            with suppress(Exception):
                session.close()


def _is_all_well(reply: str) -> bool:
    return re.match(r"\+?0+(?![\d.])", reply) is not None
