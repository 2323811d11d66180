"""Watching a run through its file. The cost of a look does not grow with the run's length."""

import time
from collections.abc import Iterator, Sequence

from labsync.base.conditions import NONE
from labsync.base.phrases import listed
from labsync.protocol.schedule import build_schedule
from labsync.protocol.schema import parse_protocol
from labsync.protocol.steps import Step
from labsync.results.findings import TrialResult
from labsync.results.live.history import History
from labsync.results.live.overview import Overview
from labsync.results.live.signals import Cleaner, Tail, pair_phase
from labsync.results.live.view import SCROLL_MARGIN, Focus, Health, LiveView, PairPhase, Signals
from labsync.results.measuring import analyse_trials
from labsync.results.run_trials import run_trials
from labsync.results.trial_warnings import coupling_warnings
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Live, Samples, Segment, TrialRecord

NOISE_S = 0.4
#: Electrodes are judged from this much of the time since the last ramp, and from no less.
_JUDGED_S, _LEAST_JUDGED_S = 60.0, 12.0
_MOST_PAIR_SAMPLES = 2**19
#: On attaching, no more trials than this are gone through for warnings.
_MOST_PAST_TRIALS = 5
_TROUBLES = {
    "clipped": "Clipping on {}. Widen the input's range.",
    "dead": "No signal from {}. Check the electrode and its lead.",
    "not oscillating": "No oscillation on {}.",
}


class Watcher:
    """Use it from one thread, other than that of a window. A blind run's views are blinded."""

    def __init__(self, run: RunReader) -> None:
        self._run = run
        self._tail, self._pair_tail = Tail(run), Tail(run, (1, 2))
        self._cleaner = Cleaner()
        self._overview, self._history = Overview(run), History(run)
        self._health = (Health(),) * run.header.electrodes
        self._judge_at = 0.0
        self._segments: list[Segment] = []
        self._trials: list[TrialRecord] = []
        self._steps: tuple[Step, ...] = ()
        self._quiet_rows: dict[int, TrialResult] = {}
        self._checked_to_s = -1.0

    def look(self, focus: Focus) -> LiveView:
        run, rate_hz, stop = self._run, self._run.rate_hz, self._run.sample_count
        live, blind = run.live, run.blind
        self._follow_segments()
        playing = [t for t in self._trials if t.segment.number == self._trials[-1].segment.number]
        current = playing and playing[0].segment.number == self._segments[-1].number
        focused = focus.pair or _first_two(playing)
        shown = round(focus.window_s * (1 + SCROLL_MARGIN) * rate_hz)
        samples = self._tail.read(stop - max(shown, round(_JUDGED_S * rate_hz)), stop)
        self._judge(samples)
        signals = Signals(
            self._cleaner.currents(samples, shown, rate_hz),
            samples.noise_v[-round(NOISE_S * rate_hz) :, [number - 1 for number in focused]],
            self._phase(focused, stop, shown),
            next((t for t in playing if current and {*focused} <= {*t.pair.electrodes}), None),
            tuple(coupling_warnings(list(self._quiet_rows.values()))),
            self._overview.look(playing, stop) if current and not blind else (),
        )
        view = LiveView(
            run.header,
            live,
            rate_hz,
            stop,
            float(samples.potential_v[-1]) if len(samples) else None,
            tuple(trial.pair for trial in playing),
            focused,
            self._schedule(),
            self._steps_done(),
            self._health,
            tuple({reading.name: reading for reading in run.readings(last=8)}.values()),
            tuple(run.events()),
            tuple(self._warnings(live)),
            signals,
            self._history.look(self._segments, stop),
        )
        return view.blinded() if blind else view

    def _follow_segments(self) -> None:
        segments, before = self._run.segments(), self._segments
        self._segments = segments
        if [s.outcome for s in segments] != [s.outcome for s in before]:
            self._trials = self._run.trials()
            if self._run.header.kind == "experiment":
                self._measure_quiet_trials()

    def _measure_quiet_trials(self) -> None:
        trials, about = run_trials([self._run.path], shown=False)
        starts = sorted({t.start_s for t in trials if t.start_s > self._checked_to_s})
        if starts:
            first_s, self._checked_to_s = starts[-_MOST_PAST_TRIALS:][0], starts[-1]
            quiet = [t for t in trials if t.condition == NONE and t.start_s >= first_s]
            rows = analyse_trials([t for t in quiet if len(t.columns) == 2], about).trials
            self._quiet_rows |= {row.trial.number or 0: row for row in rows}

    def _steady_from(self) -> int:
        return max((s.stop for s in self._segments if s.kind == "ramp"), default=0)

    def _judge(self, samples: Samples) -> None:
        rate_hz, began = self._run.rate_hz, time.monotonic()
        first = max(
            self._steady_from() - samples.start, len(samples) - round(_JUDGED_S * rate_hz), 0
        )
        if len(samples) - first < _LEAST_JUDGED_S * rate_hz:
            self._health = (Health(),) * len(self._health)
        elif began >= self._judge_at:
            self._health = self._cleaner.examine(samples, first, rate_hz)
            self._judge_at = began + max(1.0, 10 * (time.monotonic() - began))

    def _phase(self, pair: tuple[int, int], stop: int, shown: int) -> PairPhase | None:
        held = [segment for segment in self._segments if segment.kind != "ramp"]
        if not held:
            return None
        if pair != self._pair_tail.electrodes:
            self._pair_tail = Tail(self._run, pair)
        start = max(held[-1].start - shown, self._steady_from(), stop - _MOST_PAIR_SAMPLES)
        if stop - start < _LEAST_JUDGED_S * self._run.rate_hz:
            return None
        return pair_phase(self._pair_tail.read(start, stop), held[-1], self._run.rate_hz)

    def _schedule(self) -> tuple[Step, ...]:
        header = self._run.header
        if not self._steps and header.kind == "experiment" and (pairs := self._run.pairs()):
            protocol = parse_protocol(header.protocol_text).value
            capacity = parse_profile(header.profile_text).value.pair_capacity
            batches = build_schedule(protocol, pairs, capacity, header.seed)
            self._steps = tuple(step for batch in batches for step in batch.steps)
        return self._steps

    def _steps_done(self) -> float:
        trials = [segment for segment in self._segments if segment.kind == "trial"]
        done = float(sum(segment.outcome == "valid" for segment in trials))
        if self._steps and trials and trials[-1].outcome == "open":
            played_s = (trials[-1].stop - trials[-1].start) / self._run.rate_hz
            done += played_s / self._steps[min(int(done), len(self._steps) - 1)].duration_s
        return done

    def _warnings(self, live: Live) -> Iterator[str]:
        yield from live.warnings
        # Elsewhere, as on a dummy cell or in a scan, a steady current is an answer and no fault.
        settled_s = (self._run.sample_count - self._steady_from()) / self._run.rate_hz
        expected = self._run.header.kind == "experiment" and settled_s > _JUDGED_S
        for state, text in _TROUBLES.items():
            if (names := _named(self._health, state)) and (expected or state == "clipped"):
                yield text.format(names)


def _first_two(playing: Sequence[TrialRecord]) -> tuple[int, int]:
    first, second, *_ = playing[0].pair.electrodes if playing else (1, 2)
    return first, second


def _named(health: Sequence[Health], state: str) -> str:
    return listed(f"E{number}" for number, one in enumerate(health, 1) if one.state == state)
