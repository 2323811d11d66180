"""What a program uses to drive the rig: play steps, wire pairs, think between them."""

import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import asdict
from typing import Any, TypeVar

from labsync.base.errors import RunError
from labsync.base.units import RESISTANCE, format_quantity
from labsync.engine.console import Console
from labsync.engine.orders import Order
from labsync.engine.recorder import Recorder
from labsync.engine.stream import BLOCK_S, Stream
from labsync.engine.take import ENDLESS
from labsync.protocol.steps import Pair, Step
from labsync.rig.contract import Rig, StreamBroken
from labsync.storage.records import Live, Phase
from labsync.storage.run_reader import RunReader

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
        #: How often in a row the stream may break.
        self.retries = 3
        self._rig = rig
        self._run = run
        self._recorder = recorder
        self._heartbeat = heartbeat
        self._console = Console(orders, recorder, speed)
        self._stream = Stream(rig, recorder, run)
        self._breaks: list[int] = []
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
        self._later_s = later_s + sum(s.duration_s for s in steps if not self.is_done([s]))
        self._attend()
        while not self.is_done(steps) and console.adjustment is None:
            if console.pause:
                self._sit_out_pause()
                continue
            self._later_s = later_s
            for step in steps:
                if step.key not in stream.done:
                    stream.timeline.add(step)
            while stream.recorded < stream.timeline.planned:
                self._advance(stream.timeline.planned, console.speed, self._playing())
                if console.pause or console.adjustment is not None:
                    self._later_s = self._remaining_s() or 0.0
                    stream.timeline.cut(stream.timeline.drawn, "The run was paused.")
                    break

    def take_adjustment(self) -> Mapping[str, Any] | None:
        adjustment, self._console.adjustment = self._console.adjustment, None
        return adjustment

    def wire(self, pairs: Sequence[Pair]) -> None:
        """Have exactly these cross resistors in place, by the rig or else by the operator."""
        wiring = describe_wiring(pairs)
        if not self.think(lambda: self._rig.wire(pairs), "Setting the cross resistors"):
            self._console.question = wiring
            self._hold_while(lambda: self._console.question, "asking", "Waiting for the wiring")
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
        if self._stream.free_running and self._stream.started:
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
        if stream.started:
            stream.timeline.cut(stream.timeline.drawn, "The run was stopped.")
            stream.timeline.ramp_to(self.profile.safe.potential)
        while stream.started and stream.recorded < stream.timeline.planned:
            live = self._live("ramping", "Ramping down")
            self._advance(stream.timeline.planned, self._console.speed, live)

    def _sit_out_pause(self) -> None:
        console = self._console
        if self._stream.started:
            self._stream.timeline.hold("pause")
            console.log("pause", console.pause or "")
        while reason := console.pause:
            phase: Phase = "paused" if reason == "Paused" else "waiting"
            self._hold_while(lambda: console.pause == reason, phase, reason)
        if self._stream.started:
            console.log("resume", "Resumed")

    def _hold_while(self, waiting: Callable[[], object], phase: Phase, doing: str) -> None:
        while waiting():
            if self._stream.started or self._breaks:
                self._advance(ENDLESS, 1.0, self._live(phase, doing))
            else:
                self._idle(phase, doing, time.sleep)

    def _idle(self, phase: Phase, doing: str, wait: Callable[[float], None]) -> None:
        live = asdict(self._live(phase, doing))
        self._recorder.submit(lambda writer: writer.set_fact("live", live))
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
            self._recover(str(error))
        self._attend()

    def _recover(self, reason: str) -> None:
        finished = len(self._stream.done - {"ramp", "hold", "pause"})
        self._breaks.append(finished)
        if (count := self._breaks.count(finished)) > self.retries:
            raise RunError(f"The stream broke {count} times without a trial between: {reason}")
        self._stream.restart(reason)

    def _attend(self) -> None:
        self._heartbeat()
        self._console.sample = self._stream.recorded
        self._console.take_orders()
        self._recorder.check()
        status = self._rig.poll()
        self._console.take_status(status)
        self._starving = self._stream.free_running and status.backlog > self._stream.lead / 2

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
        return Live(phase, doing, share, remaining_s, console.question, warnings, speed)


def describe_wiring(pairs: Sequence[Pair]) -> str:
    resistors = [
        f"{pair.label}: {format_quantity(pair.cross_ohm, RESISTANCE, 4)}"
        for pair in pairs
        if pair.cross_ohm is not None
    ]
    if not resistors:
        return "Remove every cross resistor."
    return "Connect these cross resistors, and no others:\n" + "\n".join(resistors)
