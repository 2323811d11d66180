"""The acquisition loop: write ahead, read a block, record it with the noise that went with it."""

import math
import time
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.base.errors import RunError
from labsync.base.fifo import RowQueue
from labsync.engine.limits import check_currents
from labsync.engine.recorder import Recorder
from labsync.engine.timeline import Timeline
from labsync.protocol.feedback_setup import FeedbackSetup
from labsync.rig.contract import Rig
from labsync.storage.run_format import BLOCK_S
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event, Live, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter

if TYPE_CHECKING:
    from labsync.engine.feedback_loop import FeedbackLoop

#: Each break doubles the lead, up to this. An order to stop waits for what was written.
_LONGEST_LEAD_S = 3.0
#: One read at full speed, in values over all electrodes: about what stays in the cache.
_FAST_BLOCK_VALUES = 100_000


class Stream:
    def __init__(self, rig: Rig, recorder: Recorder, run: RunReader) -> None:
        self._rig = rig
        self._recorder = recorder
        self._requested_hz = run.header.requested_rate_hz
        self._largest_block = max(
            _FAST_BLOCK_VALUES // rig.profile.electrodes, math.ceil(BLOCK_S * self._requested_hz)
        )
        self.recorded = run.sample_count
        self.rate_hz = run.rate_hz
        self._lead_s = rig.profile.daq.write_lead
        self._longest_lead_s = max(self._lead_s, _LONGEST_LEAD_S)
        #: How the loop is closed, while it is.
        self.feedback: FeedbackSetup | None = None
        self._loop: FeedbackLoop | None = None
        self.free_running = self._prepare()
        self.timeline = Timeline(rig.profile, self.rate_hz, run.header.seed, self.recorded)
        segments = run.segments()
        #: The keys of the steps that were played to their end.
        self.done = {segment.key for segment in segments if segment.outcome == "valid"}
        self.started = False
        #: It stays on through a break.
        self.cell_on = False
        self._segments = len(segments)
        self._potentials, self._noises, self._feedbacks = RowQueue(), RowQueue(), RowQueue()
        self._last_sample_time: float = run.fact("last_sample_time") or time.time()
        #: The kind and the text of the event that the next start records.
        self._gap = ("gap", "The run was resumed.") if self.recorded else None
        recorder.submit(lambda writer: writer.set_fact("rate_hz", self.rate_hz))

    def block_size(self, speed: float | None) -> int:
        if speed is None:
            return self._largest_block
        return min(max(round(BLOCK_S * speed * self.rate_hz), 1), self._largest_block)

    @property
    def lead(self) -> int:
        """The samples written ahead of those read."""
        return self.feedback.delay_samples if self.feedback else round(self._lead_s * self.rate_hz)

    def advance(self, samples: int, live: Live) -> None:
        if not self.free_running:
            self._recorder.wait_for_room(2 * samples * self._rig.profile.electrodes)
        loop, until = self._loop, self.recorded + samples + self.lead
        for potential, noise in self.timeline.draw(until - samples if loop else until):
            self._rig.write(potential, noise.astype(np.float64))
            self._written(potential, noise)
            if loop:
                loop.note_first_rows(potential, noise)
                self._feedbacks.put(np.zeros_like(noise))
        if not self.started:
            live = replace(live, cell_on=True)
            self._start(live)
        if loop is None:
            self._take_in(self._rig.read(samples), live)
            return
        for potential, noise in self.timeline.draw(until):
            self._written(potential, noise)
            for currents, feedback in loop.play(self.timeline.drawing, potential, noise):
                self._feedbacks.put(feedback)
                self._take_in(currents, live)
                if warning := loop.check(currents, feedback):
                    event = Event(self.recorded, time.time(), "warning", warning)
                    self._recorder.submit(partial(RunWriter.add_event, event=event))

    def restart(self, reason: str) -> None:
        """After a break: what was being played is spoilt, and the gap goes on record."""
        if self.free_running and not self.feedback:
            self._lead_s = min(2 * self._lead_s, self._longest_lead_s)
        self._gap = "gap", reason
        self._begin_anew(reason)

    def switch(self, feedback: FeedbackSetup | None) -> None:
        """Go on with the loop closed so, or open. Nothing but a hold may be playing."""
        self.feedback = feedback
        if self.started and self.free_running:
            self._gap = "restart", f"The feedback loop was {'closed' if feedback else 'opened'}."
        self._begin_anew("The stream was started anew.")

    def _begin_anew(self, reason: str) -> None:
        self._rig.stop()
        self.started = False
        self.timeline.cut(self.recorded, reason)
        for written in (self._potentials, self._noises, self._feedbacks):
            written.clear()
        self._record(None, None)
        self._prepare()

    def _written(self, potential: Floats, noise: Floats32) -> None:
        self._potentials.put(potential.astype(np.float32))
        self._noises.put(noise)

    def _take_in(self, currents: Floats, live: Live) -> None:
        if not (samples := len(currents)):
            return
        outputs = self._potentials.take(samples), self._noises.take(samples)
        feedback = self._feedbacks.take(samples) if self._loop else None
        block = Samples(self.recorded, *outputs, currents.astype(np.float32), feedback)
        self.recorded += samples
        self._last_sample_time = time.time()
        self._record(block, live)
        check_currents(self._rig.profile.limits, currents)

    def _prepare(self) -> bool:
        if self.feedback:
            clock = self._rig.prepare_feedback(self._requested_hz, self.feedback.delay_samples)
        else:
            # The device's rate may be a little above the one asked for.
            room = self._largest_block + math.ceil(2 * self._lead_s * self._requested_hz)
            clock = self._rig.prepare(self._requested_hz, room)
        if self.recorded and not math.isclose(clock.rate_hz, self.rate_hz, rel_tol=1e-9):
            raise RunError(
                f"The device now samples at {clock.rate_hz} Hz, but the run was recorded at "
                f"{self.rate_hz} Hz. Use the same device, or start a new run."
            )
        self.rate_hz = clock.rate_hz
        self._loop = None
        if self.feedback:
            from labsync.engine.feedback_loop import FeedbackLoop

            self._loop = FeedbackLoop(self._rig, self.feedback, self.rate_hz, clock.free_running)
        if settings := dict(clock.settings):
            name = "feedback_sampling" if self.feedback else "sampling"
            self._recorder.submit(lambda writer: writer.set_fact(name, settings))
        return clock.free_running

    def _start(self, live: Live) -> None:
        self.cell_on = True
        shown = asdict(live)
        self._recorder.submit(lambda writer: writer.set_fact("live", shown))
        self._rig.start()
        self.started = True
        if self._gap:
            now = time.time()
            lost_s = max(now - self._last_sample_time, 1 / self.rate_hz)
            gap = Event(self.recorded, now, *self._gap, lost_s)

            def change(writer: RunWriter) -> None:
                writer.add_event(gap)
                # A second gap before the next sample must not count this time again.
                writer.set_fact("last_sample_time", now)

            self._recorder.submit(change)
            self._gap, self._last_sample_time = None, now

    def _record(self, block: Samples | None, live: Live | None) -> None:
        """One change, so that a trial is never valid in the file before its samples are there."""
        segments, now = self._changed_segments(), self._last_sample_time

        def change(writer: RunWriter) -> None:
            if block is not None and live is not None:
                writer.append(block)
                writer.set_fact("live", asdict(live))
                writer.set_fact("last_sample_time", now)
            for segment, trials in segments:
                writer.set_segment(segment, trials)

        self._recorder.submit(change)

    def _changed_segments(self) -> list[tuple[Segment, list[TrialRecord]]]:
        takes, changed = self.timeline.takes, []
        while takes and takes[0].start < self.recorded:
            take = takes[0]
            fresh = take.number is None
            if fresh:
                self._segments += 1
                take.number = self._segments
            if take.stop > self.recorded:
                if fresh or take.clipped.any():
                    changed.append(take.records("open"))
                break
            changed.append(takes.popleft().records("invalid" if take.reason else "valid"))
            if not take.reason:
                self.done.add(take.step.key)
        return changed
