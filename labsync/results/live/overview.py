"""R² so far of every group that is being played. Each sample is counted once."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labsync.analysis.channels import channel_phases
from labsync.analysis.synchrony import order_parameter
from labsync.results.live.view import GroupView
from labsync.results.run_trials import trial_samples
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import TrialRecord

#: Phases need this much of the past, and no less than the least.
_CONTEXT_S, _LEAST_S = 60.0, 16.0
_MOST_SAMPLES = 2**17


@dataclass
class _Tally:
    counted_to_s: float
    total: float = 0.0
    seconds: float = 0.0
    latest: float | None = None


class Overview:
    def __init__(self, run: RunReader) -> None:
        self._run = run
        self._segment = -1
        self._tallies: dict[int, _Tally] = {}
        self._read_to = 0
        self._due = 0.0

    def look(self, playing: Sequence[TrialRecord], stop: int) -> tuple[GroupView, ...]:
        """`playing` are the trials of one segment, recorded up to sample `stop`."""
        if not playing:
            return ()
        segment, began = playing[0].segment, time.monotonic()
        if segment.number != self._segment:
            self._segment, self._read_to = segment.number, segment.measure_from
            from_s = segment.measure_from / self._run.rate_hz
            self._tallies = {trial.pair.number: _Tally(from_s) for trial in playing}
        if began >= self._due and stop > self._read_to:
            self._count(playing, stop)
            self._due = began + max(1.0, 10 * (time.monotonic() - began))
        return tuple(_view(trial, self._tallies[trial.pair.number]) for trial in playing)

    def _count(self, playing: Sequence[TrialRecord], stop: int) -> None:
        rate_hz = self._run.rate_hz
        context = min(round(_CONTEXT_S * rate_hz), _MOST_SAMPLES // 2)
        start = max(self._read_to - context, playing[0].segment.start)
        stop = min(stop, start + _MOST_SAMPLES)
        if stop - start < min(_LEAST_S * rate_hz, context):
            return
        currents, noise = trial_samples(self._run, start, stop)
        self._read_to = stop
        for trial in playing:
            columns, tally = trial.pair.columns, self._tallies[trial.pair.number]
            phases = channel_phases(currents[:, columns], noise[:, columns], rate_hz)
            found = [one.phase for one in phases.channels if one.phase is not None]
            tally.latest = None
            if len(found) == len(columns):
                r2, time_s = order_parameter(found), phases.time_s + start / rate_hz
                new = (time_s > tally.counted_to_s) & (phases.used is None or phases.used)
                tally.total += float(r2[new].sum()) / phases.rate_hz
                tally.seconds += np.count_nonzero(new) / phases.rate_hz
                tally.counted_to_s = max(tally.counted_to_s, float(time_s[-1]))
                tally.latest = float(r2[time_s > time_s[-1] - _LEAST_S].mean())


def _view(trial: TrialRecord, tally: _Tally) -> GroupView:
    r2 = tally.total / tally.seconds if tally.seconds else None
    return GroupView(trial.pair, trial.condition, trial.amplitude_v, r2, tally.latest)
