"""The state that orders and the rig's slow side put a run in."""

import queue
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from labsync.base.units import format_duration
from labsync.engine.orders import Order
from labsync.engine.recorder import Recorder
from labsync.rig.contract import RigStatus
from labsync.rig.profile import Limits
from labsync.storage.run_records import Event, SlowReading, Status
from labsync.storage.run_writer import RunWriter


class Ended(Exception):
    """Unwinds the program when an order or a time limit ends the run."""

    def __init__(self, status: Status, reason: str, *, ramp_down: bool) -> None:
        super().__init__(reason)
        self.status = status
        self.ramp_down = ramp_down


class Console:
    def __init__(
        self,
        orders: queue.SimpleQueue[Order],
        recorder: Recorder,
        speed: float | None,
        limits: Limits | None = None,
    ) -> None:
        self._limits = limits
        self._first_sample: int | None = None
        #: Since when the run has been waiting with the cell on, by what it waits for.
        self._waits: dict[str, float] = {}
        self._orders = orders
        self._recorder = recorder
        self._waiting_for: str | None = None
        self.paused_by_hand = False
        #: Once the run is on its way down, only an order to be safe at once cuts that short.
        self.stopping = False
        #: Where in the run events are placed.
        self.sample = 0
        self.speed = speed
        self._question: str | None = None
        self.adjustment: Mapping[str, Any] | None = None
        self.warnings: tuple[str, ...] = ()

    @property
    def question(self) -> str | None:
        """What the operator must do and then confirm."""
        return self._question

    @question.setter
    def question(self, text: str | None) -> None:
        self._question = text
        self._waits.pop("question", None)
        if text is not None:
            self.log("question", text)

    @property
    def pause(self) -> str | None:
        """Why the run is paused, if it is."""
        return "Paused" if self.paused_by_hand else self._waiting_for

    def log(self, kind: str, text: str) -> None:
        event = Event(self.sample, time.time(), kind, text)
        self._recorder.submit(lambda writer: writer.add_event(event))

    def take_orders(self) -> None:
        while not self._orders.empty():
            order = self._orders.get()
            match order.action:
                case "stop" if not self.stopping:
                    raise Ended("stopped", order.text, ramp_down=True)
                case "abort":
                    raise Ended("stopped", order.text, ramp_down=False)
                case "interrupt":
                    raise Ended("interrupted", order.text, ramp_down=False)
                case "pause" | "resume":
                    self.paused_by_hand = order.action == "pause"
                case "confirm" if order.text == self.question:
                    self.question = None
                case "speed":
                    self.speed = order.speed
                case "adjust":
                    self.adjustment = order.settings

    def take_status(self, status: RigStatus) -> None:
        for taken in status.readings:
            reading = SlowReading(self.sample, time.time(), taken.name, taken.value, taken.unit)
            self._recorder.submit(partial(RunWriter.add_reading, reading=reading))
        for warning in status.warnings:
            if warning not in self.warnings:
                self.log("warning", warning)
        self.warnings = status.warnings
        self._waiting_for = status.waiting_for
        self._limit_waits()

    def _limit_waits(self) -> None:
        """Only waits with the cell on count, and it is on once samples come."""
        if self._first_sample is None:
            self._first_sample = self.sample
        if self._limits is None or self.stopping or self.sample == self._first_sample:
            return
        now = time.monotonic()
        for name, waiting, key, what in (
            ("question", self.question, "max_operator_wait", "Nobody confirmed the wiring"),
            ("pause", self.paused_by_hand, "max_operator_wait", "Nobody ended the pause"),
            ("rig", self._waiting_for, "max_bath_wait", "The rig was not ready"),
        ):
            limit_s = getattr(self._limits, key)
            if not waiting:
                self._waits.pop(name, None)
            elif now > self._waits.setdefault(name, now) + limit_s:
                reason = f"{what} within {format_duration(limit_s)} (the profile's limits.{key})."
                if name == "rig":
                    reason += f" {waiting}."
                raise Ended("failed", reason, ramp_down=True)
