"""Closing the feedback loop on a rig, and ending the run if the loop goes wrong."""

import gc
import sys
from collections.abc import Iterator

import numpy as np

from labsync.base.arrays import Floats, Floats32, Ints
from labsync.base.errors import RunError
from labsync.base.units import VOLTAGE, format_quantity
from labsync.protocol.feedback_setup import AT_ITS_LIMIT, FeedbackSetup
from labsync.protocol.steps import Step
from labsync.rig.contract import Rig
from labsync.rig.feedback_law import feed, new_law, note_output, with_links
from labsync.rig.pace import Pace

#: Longer than a slow electrode's period, so that a trough is not taken for its death.
_WINDOW_S = 5.0
#: So long at its limit within a window is a runaway.
_SATURATED_S = 1.0
#: A dead electrode's rms current, over its own at the probe: beside live ones, and on its own.
_DEAD_BESIDE_OTHERS, _DEAD = 0.25, 0.03
#: A stuck input's swing over its own at the probe.
_STUCK = 0.002


def load_kernels(rig: Rig) -> None:
    """It takes seconds the first time, which a running loop cannot spare."""
    electrodes = rig.profile.electrodes
    law = new_law(FeedbackSetup(1, True, 0.0, (None,) * electrodes), rig.profile.limits, 200.0)
    nothing = np.empty((0, electrodes), np.float32)
    note_output(law, 0.0, np.zeros(electrodes))
    feed(law, np.empty(nothing.shape), np.empty(0), nothing, nothing)
    rig.run_loop(law, np.empty(0), nothing)


def _keep_the_interpreter_prompt() -> None:
    """A full collection of all that is loaded, or a thread's usual 5 ms turn, takes too long."""
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(0.0005)


class FeedbackLoop:
    """It lasts for one stream."""

    def __init__(self, rig: Rig, setup: FeedbackSetup, rate_hz: float, free_running: bool) -> None:
        self._rig = rig
        self._law = new_law(setup, rig.profile.limits, rate_hz)
        self._guard = LoopGuard(setup, rate_hz)
        self._step: Step | None = None
        if free_running:
            _keep_the_interpreter_prompt()
        # A clock that waits needs no haste.
        self._pace = Pace(
            rate_hz, setup.delay_samples, None if free_running else setup.delay_samples
        )

    def note_first_rows(self, potential_v: Floats, noise_v: Floats32) -> None:
        """Those written before the start, which no input can have a part in."""
        for volts, row in zip(potential_v, noise_v.astype(np.float64), strict=True):
            note_output(self._law, volts, row)

    def play(
        self, step: Step, potential_v: Floats, noise_v: Floats32
    ) -> Iterator[tuple[Floats, Floats32]]:
        """Write these rows while reading as many. Yields currents read, and the feedback written.

        What was read before a break is yielded too.
        """
        if step is not self._step:
            links = [link for d in step.drives if d.pair.feedback for link in d.pair.links]
            self._step, self._law = step, with_links(self._law, links)
            self._guard.watch(np.unique(self._law.ends).tolist())
        if played := self._rig.run_loop(self._law, potential_v, noise_v):
            yield played
            return
        currents_a, feedback_v = np.empty(noise_v.shape), np.zeros_like(noise_v)
        wide_v, done = noise_v.astype(np.float64), 0
        try:
            while done < len(noise_v):
                rows = slice(done, min(done + self._pace.rows(), len(noise_v)))
                currents_a[rows] = self._rig.read(rows.stop - done)
                self._pace.note(rows.stop - done)
                done = rows.stop
                feed(
                    self._law, currents_a[rows], potential_v[rows], noise_v[rows], feedback_v[rows]
                )
                self._rig.write(potential_v[rows], wide_v[rows] + feedback_v[rows])
        except RunError:
            yield currents_a[:done], feedback_v[:done]
            raise
        yield currents_a, feedback_v

    def check(self, currents_a: Floats, feedback_v: Floats32) -> str | None:
        """Raises what ends the run, and returns any new warning."""
        before = self._guard.reached_limit
        self._guard.check(currents_a, feedback_v)
        if before or not self._guard.reached_limit:
            return None
        return f"{AT_ITS_LIMIT}, which weakens the coupling. A higher feedback.limit avoids that."


class LoopGuard:
    """Raises a RunError for a runaway, and for a linked electrode that is dead."""

    def __init__(self, setup: FeedbackSetup, rate_hz: float) -> None:
        self._setup = setup
        self._window = round(_WINDOW_S * rate_hz)
        self._most_saturated = _SATURATED_S * rate_hz
        self.watch([])

    def watch(self, columns: list[int]) -> None:
        channels = [self._setup.channels[column] for column in columns]
        for column, channel in zip(columns, channels, strict=True):
            if channel is None:
                raise RunError(
                    f"Electrode {column + 1} cannot be coupled by feedback: its current did not "
                    "follow the probing noise. Check it with `labsync doctor`, or leave it out."
                )
        self._columns = columns
        self.reached_limit = False
        self._mean_a = np.array([abs(one.mean_a) for one in channels if one])
        self._swing_a = np.array([one.swing_a for one in channels if one])
        self._begin_window()

    def _begin_window(self) -> None:
        self._seen = 0
        self._low_a: Floats = np.full(len(self._columns), np.inf)
        self._high_a: Floats = -self._low_a
        self._squares: Floats = np.zeros(len(self._columns))
        self._saturated: Ints = np.zeros(len(self._columns), np.int64)

    def check(self, currents_a: Floats, feedback_v: Floats32) -> None:
        while self._columns and len(currents_a):
            room = self._window - self._seen
            part_a, part_v = currents_a[:room, self._columns], feedback_v[:room, self._columns]
            currents_a, feedback_v = currents_a[room:], feedback_v[room:]
            self._seen += len(part_a)
            self._low_a = np.minimum(self._low_a, part_a.min(axis=0))
            self._high_a = np.maximum(self._high_a, part_a.max(axis=0))
            self._squares += np.square(part_a).sum(axis=0)
            self._saturated += (np.abs(part_v) > 0.999 * self._setup.limit_v).sum(axis=0)
            self.reached_limit |= bool(self._saturated.any())
            self._check_runaway()
            if self._seen == self._window:
                self._check_life()
                self._begin_window()

    def _check_runaway(self) -> None:
        if self._saturated.max() > self._most_saturated:
            raise RunError(
                f"The feedback on electrode {self._columns[self._saturated.argmax()] + 1} ran into "
                f"its limit of {format_quantity(self._setup.limit_v, VOLTAGE)} and stayed there. "
                "Check it and its partners, and then weaken the coupling or raise feedback.limit."
            )

    def _check_life(self) -> None:
        # All currents may fall together in a scan of potentials.
        level = np.sqrt(self._squares / self._seen) / np.maximum(self._mean_a, 1e-12)
        dead = level < max(_DEAD_BESIDE_OTHERS * min(level.max(), 1), _DEAD)
        dead |= self._high_a - self._low_a < _STUCK * self._swing_a
        if dead.any():
            raise RunError(
                f"Electrode {self._columns[dead.argmax()] + 1} is dead or its input is stuck, and "
                "feedback would drive its partners wrongly. Check it and its wires."
            )
