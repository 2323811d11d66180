"""A source that follows the V0 of the sample now playing, from its own thread."""

import threading
import time

import numpy as np

from labsync.base.arrays import Floats
from labsync.rig.contract import RigError
from labsync.rig.profile import Profile
from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.settings import SourceSettings

_FOLLOW_EVERY_S = 0.02
_CONFIRM_EVERY_S = 1.0
_TOLERANCE_V = 1e-3
#: While V0 is due to change, a source that has been silent for this long has stopped following.
_MOST_BEHIND_S = 1.0


class Source:
    def __init__(self, instrument: Instrument, settings: SourceSettings, profile: Profile) -> None:
        self.instrument = instrument
        self._settings, self._safe_v = settings, profile.safe.potential
        self._reach_v = max(-profile.limits.min_potential, profile.limits.max_potential)
        self._lock = threading.Lock()
        #: V0 of each sample that is written and not yet read.
        self._ahead_v: Floats = np.empty(0)
        self._rate_hz = 0.0
        self._first_due = 0.0
        self._level_v = self._safe_v
        self._confirmed = self._seen_on = 0.0
        self._behind_since: float | None = None
        self._trouble = ""

    def open(self) -> None:
        """On the instrument's thread."""
        commands = self.instrument.commands
        self.instrument.send(commands.off)
        for command in commands.setup:
            self.instrument.send(command)
        self.instrument.set(self._safe_v)  # A level that it was left at might not fit the range.
        self.instrument.send(commands.set_range, self._reach_v)
        self.instrument.send(commands.limit_current, self._settings.current_limit)
        self.make_safe()

    def make_safe(self) -> None:
        """On the instrument's thread."""
        commands = self.instrument.commands
        self.instrument.repeat(None)
        self.instrument.send_unanswered(commands.off)
        self.instrument.send_unanswered(commands.set, self._safe_v * commands.scale)
        self._go_to(self._safe_v)
        if self.instrument.is_on():
            raise self.instrument.failure("keeps its output on.")

    def switch_on(self) -> None:
        """On the instrument's thread."""
        self.instrument.send(self.instrument.commands.on)
        self._confirm_on()
        self.instrument.repeat(self._follow, _FOLLOW_EVERY_S)

    def queue(self, potential_v: Floats) -> None:
        with self._lock:
            self._ahead_v = np.concatenate([self._ahead_v, potential_v])

    def play(self, rate_hz: float) -> None:
        with self._lock:
            self._rate_hz, self._first_due = rate_hz, time.monotonic()

    def passed(self, samples: int, backlog: int) -> None:
        """Take the time from the sample clock, which drifts against the computer's."""
        with self._lock:
            self._ahead_v = self._ahead_v[samples:]
            self._first_due = time.monotonic() - backlog / self._rate_hz

    def halt(self) -> None:
        with self._lock:
            self._ahead_v, self._rate_hz = np.empty(0), 0.0

    def check(self) -> None:
        """Never waits."""
        now = time.monotonic()
        if self._due_v() == self._level_v:
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = now
        behind = self._behind_since is not None and (
            now - max(self._behind_since, self._confirmed) > _MOST_BEHIND_S
        )
        if self._trouble or behind:
            why = self._trouble or f"The source at {self.instrument.resource} does not answer."
            raise RigError(f"V0 is no longer under control. {why}")

    def _due_v(self) -> float:
        with self._lock:
            if not self._rate_hz or not len(self._ahead_v):
                return self._level_v
            playing = int((time.monotonic() - self._first_due) * self._rate_hz)
            return float(self._ahead_v[min(playing, len(self._ahead_v) - 1)])

    def _follow(self) -> None:
        try:
            self.instrument.twice(self._keep_up)
        except RigError as error:
            self._trouble = str(error)
            self.instrument.repeat(None)

    def _keep_up(self) -> None:
        if (due_v := self._due_v()) != self._level_v:
            self._go_to(due_v)
        if time.monotonic() - self._seen_on > _CONFIRM_EVERY_S:
            self._confirm_on()

    def _go_to(self, level_v: float) -> None:
        self.instrument.set(level_v)
        self.instrument.confirm(level_v, _TOLERANCE_V, "V")
        self._level_v, self._confirmed = level_v, time.monotonic()

    def _confirm_on(self) -> None:
        self.instrument.confirm(self._level_v, _TOLERANCE_V, "V")
        if not self.instrument.is_on():
            raise self.instrument.failure("has its output off.")
        # The read-back is only the set point, which a source at its current limit does not reach.
        at_limit = self.instrument.commands.at_limit
        if at_limit and self.instrument.affirms(at_limit):
            raise self.instrument.failure(
                "is at its current limit, so it does not hold V0. Look for a short on its output, "
                "or raise current_limit."
            )
        self._confirmed = self._seen_on = time.monotonic()
