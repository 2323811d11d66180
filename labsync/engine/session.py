"""What a program uses to drive the rig: play steps, wire pairs, think between them."""

import math
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import asdict
from typing import Any, TypeVar

from labsync.base.errors import RunError
from labsync.engine.console import Console
from labsync.engine.orders import Order
from labsync.engine.recorder import Recorder
from labsync.engine.stream import Stream
from labsync.engine.take import ENDLESS
from labsync.protocol.feedback_setup import FeedbackSetup
from labsync.protocol.steps import Group, Step, resistors_of
from labsync.protocol.wiring_text import describe_wiring
from labsync.rig.contract import Rig, StreamBroken
from labsync.storage.run_format import BLOCK_S
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Live, Phase

Result = TypeVar("Result")
_IDLE_S = 0.1


class Session:
    """Any call may end the program with an exception, which it must let pass.

    Once the cell is on, it is held at V0 and recorded whenever no step is playing. Steps and
    facts that the run file already has are not done again, so resuming runs the same program.
    """

    def __init__(
        self,
        rig: Rig,
        run: RunReader,
        recorder: Recorder,
        orders: queue.SimpleQueue[Order],
        speed: float | None,
        heartbeat: Callable[[], None],
    ) -> None:
        self.header = run.header
        self.profile = rig.profile
        self.run_file = run.path
        #: How often in a row a break of the stream, or the rig itself, may spoil a step.
        self.retries = 3
        #: How the loop is closed for the steps that need it.
        self.feedback: FeedbackSetup | None = None
        self._rig = rig
        self._run = run
        self._recorder = recorder
        self._heartbeat = heartbeat
        self._console = Console(orders, recorder, speed, rig.profile.limits)
        self._stream = Stream(rig, recorder, run)
        self._setbacks: list[int] = []
        self._later_s = 0.0
        self._starving = False
        self._due = 0.0

    def is_done(self, steps: Sequence[Step]) -> bool:
        return all(step.key in self._stream.done for step in steps)

    def play(self, steps: Sequence[Step], later_s: float = 0.0) -> None:
        """Play steps back to back, and again any that a pause or a gap spoils.

        `later_s` is about how long the program goes on afterwards. A step of infinite length
        ends with the next adjustment.
        """
        stream, console = self._stream, self._console
        endless = any(math.isinf(step.duration_s) for step in steps)

        def left_s() -> float:
            """A step that was broken off is played again from its start."""
            unplayed = sum(step.duration_s for step in steps if step.key not in stream.done)
            return 0.0 if endless else later_s + unplayed

        def adjusted() -> bool:
            return endless and console.adjustment is not None

        self._attend()
        while not self.is_done(steps) and not adjusted():
            self._later_s = left_s()
            if console.pause:
                self._close_loop(False)
                self._sit_out_pause()
                continue
            # Only steps play with the short lead of feedback, which any slow work would starve.
            self._close_loop(any(step.needs_loop for step in steps))
            self._later_s = later_s
            for step in steps:
                if step.key not in stream.done:
                    stream.timeline.add(step)
            while stream.recorded < stream.timeline.planned:
                self._advance(stream.timeline.planned, console.speed, self._playing())
                if console.pause or adjusted():
                    self._break_off()
                    break
        self._later_s = left_s()
        self._close_loop(False)

    def load_feedback(self) -> None:
        """Call it ahead of the first step that needs the loop."""

        def load() -> None:
            from labsync.engine.feedback_loop import load_kernels

            load_kernels(self._rig)

        self.think(load, "Preparing the feedback")

    def take_adjustment(self) -> Mapping[str, Any] | None:
        adjustment, self._console.adjustment = self._console.adjustment, None
        return adjustment

    def wire(self, groups: Sequence[Group]) -> None:
        """Have exactly their cross resistors in place, by the rig or else by the operator."""
        pairs = resistors_of(groups)
        wiring = describe_wiring(pairs)
        if not self.think(lambda: self._rig.wire(pairs), "Setting the cross resistors"):
            self._console.question = "\n".join([wiring, *self._rig.wiring_notes()])
            self._hold_while(lambda: self._console.question, "asking", "Waiting for the wiring")
            # First, or a front would take the answered question for the next one.
            self._show("holding", "The wiring was confirmed")
        self._console.log("wiring", wiring)

    def think(self, work: Callable[[], Result], doing: str) -> Result:
        """Do slow work on another thread. It may read all that was played from the run file."""
        future: Future[Result] = Future()

        def run() -> None:
            try:
                self._recorder.flush()
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        worker = threading.Thread(target=run, name="program", daemon=True)
        worker.start()
        if self._stream.free_running and self._stream.cell_on:
            self._hold_while(worker.is_alive, "holding", doing)
        else:
            # A clock that can wait does, so that the same seed gives the same run.
            while worker.is_alive():
                self._idle("holding", doing, worker.join)
        return future.result()

    def remember(self, name: str, work: Callable[[], Any], doing: str) -> Any:
        """Think once: the JSON result is kept in the run file, and a resumed run reuses it."""
        if self._run.fact(name) is None:
            value = self.think(work, doing)
            self._recorder.submit(lambda writer: writer.set_fact(name, value))
            self.think(lambda: None, doing)
        return self._run.fact(name)

    def warn(self, text: str) -> None:
        self._console.log("warning", text)

    def ramp_down(self) -> None:
        stream = self._stream
        self._later_s = 0.0
        self._console.question = None
        self._console.stopping = True
        if not stream.cell_on:
            return
        stream.timeline.cut(stream.timeline.drawn, "The run was stopped.")
        self._close_loop(False)
        stream.timeline.ramp_to(self.profile.safe.potential)
        while stream.recorded < stream.timeline.planned:
            live = self._live("ramping", "Ramping down")
            self._advance(stream.timeline.planned, self._console.speed, live)
            stream.timeline.ramp_to(self.profile.safe.potential)  # Anew, if a break cut it.

    def _close_loop(self, closed: bool) -> None:
        stream = self._stream
        if closed and self.feedback is None:
            raise RunError("A step needs feedback, which this run has not set up.")
        if (wanted := self.feedback if closed else None) == stream.feedback:
            return
        # The outputs keep their last value meanwhile, which must be V0 alone.
        until = stream.timeline.planned + 1
        while stream.started and stream.recorded < until:
            self._advance(until, self._console.speed, self._live("holding", "Holding"))
        stream.switch(wanted)

    def _break_off(self) -> None:
        console, timeline = self._console, self._stream.timeline
        spoils = timeline.drawn < timeline.planned < ENDLESS
        timeline.cut(timeline.drawn, "The run was paused.")
        if spoils and console.pause and not console.paused_by_hand:
            self._count_setback("The rig paused the run", f"{console.pause}.")

    def _sit_out_pause(self) -> None:
        console, stream = self._console, self._stream
        if stream.cell_on:
            stream.timeline.hold("pause")
            console.log("pause", console.pause or "")
        while reason := console.pause:
            phase: Phase = "paused" if reason == "Paused" else "waiting"
            self._hold_while(lambda: console.pause == reason, phase, reason)
        if stream.cell_on:
            console.log("resume", "Resumed")
        # A step that was already written to its end may yet count, and must not be added again.
        self._hold_while(lambda: stream.recorded < stream.timeline.planned, "holding", "Resuming")

    def _hold_while(self, waiting: Callable[[], object], phase: Phase, doing: str) -> None:
        while waiting():
            if self._stream.cell_on:
                self._advance(ENDLESS, 1.0, self._live(phase, doing))
            else:
                self._idle(phase, doing, time.sleep)

    def _show(self, phase: Phase, doing: str) -> None:
        live = asdict(self._live(phase, doing))
        self._recorder.submit(lambda writer: writer.set_fact("live", live))

    def _idle(self, phase: Phase, doing: str, wait: Callable[[float], None]) -> None:
        self._show(phase, doing)
        wait(_IDLE_S)
        self._attend()

    def _advance(self, until: int, speed: float | None, live: Live) -> None:
        stream = self._stream
        speed = 1.0 if stream.free_running else speed
        samples = min(stream.block_size(speed), until - stream.recorded)
        if speed is not None and not stream.free_running:
            now = time.monotonic()
            self._due = max(self._due, now - BLOCK_S) + samples / stream.rate_hz / speed
            time.sleep(max(self._due - now, 0))
        try:
            stream.advance(samples, live)
        except StreamBroken as error:
            reason = str(error)
            if stream.feedback:
                reason = f"The feedback missed its deadline. Try a longer feedback.delay. {reason}"
            self._count_setback("The stream broke", reason)
            stream.restart(reason)
        self._attend()

    def _count_setback(self, what: str, reason: str) -> None:
        finished = len(self._stream.done - {"ramp", "hold", "pause"})
        self._setbacks.append(finished)
        if self._setbacks.count(finished) > self.retries:
            raise RunError(f"{what}, and no retry is left ({self.retries} allowed). {reason}")

    def _attend(self) -> None:
        self._heartbeat()
        self._console.sample = self._stream.recorded
        self._console.take_orders()
        self._recorder.check()
        status = self._rig.poll()
        self._console.take_status(status)
        buffered = self._stream.free_running and not self._stream.feedback
        self._starving = buffered and status.backlog > self._stream.lead / 2

    def _playing(self) -> Live:
        take = next(t for t in self._stream.timeline.takes if t.stop > self._stream.recorded)
        phase: Phase = "settling" if self._stream.recorded < take.measure_from else "measuring"
        if take.step.kind in ("ramp", "hold", "pause"):
            phase = "ramping" if take.step.kind == "ramp" else "holding"
        return self._live(phase, take.step.title or "Holding the potential")

    def _remaining_s(self) -> float | None:
        stream = self._stream
        if stream.timeline.planned == ENDLESS:
            return None
        return max(stream.timeline.planned - stream.recorded, 0) / stream.rate_hz + self._later_s

    def _live(self, phase: Phase, doing: str) -> Live:
        console, remaining_s = self._console, self._remaining_s()
        elapsed_s = self._stream.recorded / self._stream.rate_hz
        share = (
            elapsed_s / (elapsed_s + remaining_s) if elapsed_s and remaining_s is not None else 0.0
        )
        warnings = console.warnings
        if self._starving:
            warnings += ("The output buffer is nearly empty. Close other programs.",)
        speed = 1.0 if self._stream.free_running else console.speed
        on = self._stream.cell_on
        return Live(phase, doing, share, remaining_s, console.question, warnings, speed, cell_on=on)
