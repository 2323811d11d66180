"""Reading a run file, while it is recorded or later."""

import json
import math
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from labsync.base.arrays import Floats, Floats32
from labsync.base.errors import InputError
from labsync.protocol.steps import Pair
from labsync.storage import overview, run_format
from labsync.storage.run_format import OVERVIEW_STRIDE, SAMPLE_TYPE
from labsync.storage.run_packing import unpack
from labsync.storage.run_records import (
    CellState,
    Ending,
    Envelope,
    Event,
    Header,
    Live,
    Samples,
    Segment,
    SlowReading,
    Status,
    TrialRecord,
)

Record = TypeVar("Record")
_ADAPTERS: dict[Callable[..., Any], TypeAdapter[Any]] = {}


class RunReader:
    """Each call sees the file as it is then. Use one reader in each thread."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._connection = run_format.open_run_file(self.path, writing=False)
        try:
            self.format: int = next(self._rows("PRAGMA user_version"))[0]
            self.header = self._record(Header, self.fact("header"))
            if not (self.header.electrodes > 0 and 0 < self.rate_hz < math.inf):
                raise run_format.damaged(self.path, "its header is impossible")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        folding = not run_format.has_log(self.path) or self._owns_log()
        self._connection.close()
        if folding:
            run_format.fold_log(self.path)

    def _owns_log(self) -> bool:
        """Not if this file may have taken the name of one that is still being recorded."""
        try:
            ended = self.recorded_ending.status != "running"
            return ended or self.fact("inode") in (None, self.path.stat().st_ino)
        except (InputError, OSError):
            return False

    def fact(self, name: str) -> Any:
        """A JSON value that the run recorded, such as its survey; None if there is none."""
        for (text,) in self._rows("SELECT json FROM facts WHERE name = ?", name):
            return self._json(text, name)
        return None

    @property
    def rate_hz(self) -> float:
        """The rate that the device really chose."""
        return self._record(float, self.fact("rate_hz") or self.header.requested_rate_hz)

    @property
    def sample_count(self) -> int:
        return int(next(self._rows(run_format.COUNT_SAMPLES))[0])

    def is_whole(self, *, every_page: bool = False) -> bool:
        """Whether the blocks leave out no sample. Damage that it meets is an InputError."""
        if every_page and next(self._rows("PRAGMA quick_check(1)")) != ("ok",):
            raise run_format.damaged(self.path, "some of its pages are garbled")
        self.trials(), self.events(), self.readings(1), self.exclusions()
        count = self.sample_count
        self.read(count - 1, count)
        return bool(next(self._rows("SELECT total(samples) FROM blocks"))[0] == count)

    @property
    def channels(self) -> list[str]:
        return [f"E{number}" for number in range(1, self.header.electrodes + 1)]

    @property
    def ending(self) -> Ending:
        """A run that says it is running, with nobody recording it, was interrupted."""
        ending = self.recorded_ending
        if ending.status == "running" and not run_format.is_being_recorded(self.path):
            ending = self.recorded_ending  # It may just have ended.
            if ending.status == "running":
                return self.unrecorded_ending()
        if ending.time is None and ending.status != "running":  # As in format 1.
            ((time,),) = self._rows("SELECT max(time) FROM events WHERE kind = 'end'")
            return replace(ending, time=time and self._record(float, time))
        return ending

    @property
    def recorded_ending(self) -> Ending:
        return self._record(Ending, self.fact("ending"))

    def unrecorded_ending(self) -> Ending:
        """What can be said of an end that did not get into the file."""
        with suppress(OSError, ValueError):
            return self._record(Ending, json.loads(run_format.spare_ending(self.path).read_bytes()))
        reason = "The recording ended without a word."
        if self.lacks_log:
            reason += (
                f" Its newest samples are in {self.path.name}-wal, which is not beside it. If this "
                "is a copy of a live run, copy that file too, or copy the run once it has ended."
            )
        return Ending("interrupted", reason, None, self._last_sign_of_life())

    @property
    def lacks_log(self) -> bool:
        """Whether the file was parted from its write-ahead log before the run had ended."""
        return (
            self.recorded_ending.status == "running"
            and not run_format.has_log(self.path)
            and self.fact("whole_at") != self.sample_count
        )

    def _last_sign_of_life(self) -> float | None:
        ((event,),) = self._rows("SELECT max(time) FROM events WHERE kind IN ('rig', 'question')")
        times = [self._record(float, t) for t in (event, self.fact("last_sample_time")) if t]
        return max(times, default=None)

    @property
    def blind(self) -> bool:
        """Whether results are hidden: from a blind start until the finish, or until lifted."""
        if not self.header.blind or self.recorded_ending.status == "finished":
            return False
        return not list(self._rows("SELECT 1 FROM events WHERE kind = 'unblind'"))

    @property
    def status(self) -> Status:
        return self.ending.status

    @property
    def live(self) -> Live:
        return self._record(Live, self.fact("live") or {})

    @property
    def cell(self) -> CellState:
        """As far as this run knows. After its end, "off" means a confirmed safe state."""
        ending = self.ending
        if ending.status == "running":
            return "on" if self.live.cell_on else "off"
        return "off" if ending.unsafe == () else "unknown"

    def pairs(self) -> list[Pair]:
        """All the pairs of an experiment, once they are known, played yet or not."""
        return [self._record(Pair, pair) for pair in self.fact("pairs") or ()]

    def segments(self) -> list[Segment]:
        """An open segment ends, here, at the last recorded sample."""
        segments = self._table(Segment, "SELECT * FROM segments ORDER BY number")
        recorded = self.sample_count
        return [
            replace(s, stop=min(s.stop, recorded)) if s.outcome == "open" else s for s in segments
        ]

    def trials(self) -> list[TrialRecord]:
        """Of every kind of segment and every outcome. Tests want kind "trial", outcome "valid"."""
        rows = list(self._rows("SELECT * FROM trials ORDER BY segment, pair"))
        segments = {segment.number: segment for segment in self.segments()}
        trials = []
        for segment, number, first, second, ohm, amplitude_v, condition, clipped, *whole in rows:
            pair = {"number": number, "electrodes": (first, second), "cross_ohm": ohm}
            pair = self._json(whole[0], "pair") if whole else pair
            fields = {"amplitude_v": amplitude_v, "condition": condition, "clipped": clipped}
            trial = self._record(
                TrialRecord, fields | {"segment": segments.get(segment), "pair": pair}
            )
            if not all(1 <= e <= self.header.electrodes for e in trial.pair.electrodes):
                raise run_format.damaged(self.path, "a trial names an unknown electrode")
            trials.append(trial)
        return trials

    def events(self) -> list[Event]:
        return self._table(Event, "SELECT * FROM events ORDER BY rowid")

    def readings(self, last: int = -1) -> list[SlowReading]:
        """Slow readings such as temperature: all of them, or the `last` few."""
        query = "SELECT * FROM readings ORDER BY rowid DESC LIMIT ?"
        return self._table(SlowReading, query, last)[::-1]

    def exclusions(self) -> dict[int, str]:
        """The pairs that are left out now, by number, each with its reason."""
        latest = dict(self._rows("SELECT pair, reason FROM exclusions ORDER BY rowid"))
        return {pair: str(reason) for pair, reason in latest.items() if reason is not None}

    def times(self, start: int, stop: int) -> Floats:
        """Seconds since the first sample. They jump at each gap or restart."""
        times = np.arange(start, stop) / self.rate_hz
        for gap in self._table(Event, "SELECT * FROM events WHERE lost_s > 0"):
            times[max(gap.sample - start, 0) :] += gap.lost_s
        return times

    def read(
        self,
        start: int,
        stop: int,
        electrodes: Sequence[int] | None = None,
        *,
        order: Literal["C", "F"] = "C",
    ) -> Samples:
        """The recorded samples within [start, stop), of all electrodes or of those numbered.

        The order "F" keeps each electrode's samples together in memory.
        """
        start = max(start, 0)
        count = max(min(stop, self.sample_count) - start, 0)
        width = self.header.electrodes
        columns = slice(None) if electrodes is None else [number - 1 for number in electrodes]
        shape = (count, width if electrodes is None else len(electrodes))
        potential_v, noise_v, currents_a = (
            np.empty(size, np.float32, order) for size in (count, shape, shape)
        )
        feedback_v, filled = None, 0
        for first, length, potential, currents, noise, *more in self._rows(
            "SELECT * FROM blocks WHERE start < ?2 AND ?1 < ?2 "
            "AND start >= (SELECT max(start) FROM blocks WHERE start <= ?1) ORDER BY start",
            start,
            start + count,
        ):
            skip = start + filled - first
            if skip < 0 or not isinstance(length, int):
                break
            take = max(min(length - skip, count - filled), 0)
            source, target = slice(skip, skip + take), slice(filled, filled + take)
            potential_v[target] = self._block(potential, length, 1, slice(None))[source, 0]
            noise_v[target] = self._block(noise, length, width, columns)[source]
            currents_a[target] = self._block(currents, length, width, columns)[source]
            if more and more[0] is not None:
                if feedback_v is None:
                    feedback_v = np.zeros(shape, np.float32, order)
                feedback_v[target] = self._block(more[0], length, width, columns)[source]
            filled += take
        if filled < count:
            raise run_format.damaged(self.path, f"samples from {start + filled} on are missing")
        return Samples(start, potential_v, noise_v, currents_a, feedback_v)

    @property
    def binned(self) -> int:
        """How many samples the overview has."""
        query = "SELECT first_bin + bins FROM overview ORDER BY first_bin DESC LIMIT 1"
        return sum(self._record(int, bins) for (bins,) in self._rows(query)) * OVERVIEW_STRIDE

    def envelope(self, start: int, stop: int, points: int = 2000) -> Envelope:
        """About `points` to twice as many extremes; single samples if there are that few."""
        start, stop = max(start, 0), min(stop, self.sample_count)
        stride = max((stop - start) // points, 1)
        if stride < OVERVIEW_STRIDE // 4:
            samples = self.read(start - start % stride, stop)
            extremes = overview.extremes_of(samples.currents_a, samples.noise_v, stride)
            start = samples.start
        else:
            factor = max(stride // OVERVIEW_STRIDE, 1)
            stride = factor * OVERVIEW_STRIDE
            start -= start % stride
            extremes = overview.coarsen(self._overview(start // OVERVIEW_STRIDE, stop), factor)
        return Envelope(start, stride, *extremes.transpose(1, 0, 2))

    def _overview(self, first_bin: int, stop: int) -> Floats32:
        stop_bin = stop // OVERVIEW_STRIDE
        parts = [
            self._array(blob, bins, 4, self.header.electrodes)[
                max(first_bin - first, 0) : stop_bin - first
            ]
            for first, bins, blob in self._rows(
                "SELECT * FROM overview WHERE first_bin < ?2 AND first_bin >= "
                "(SELECT max(first_bin) FROM overview WHERE first_bin <= ?1) ORDER BY first_bin",
                first_bin,
                stop_bin,
            )
        ]
        tail = self.read((first_bin + sum(map(len, parts))) * OVERVIEW_STRIDE, stop)
        parts.append(overview.extremes_of(tail.currents_a, tail.noise_v, OVERVIEW_STRIDE))
        return np.concatenate(parts)

    def _block(self, blob: bytes, samples: int, width: int, columns: list[int] | slice) -> Floats32:
        if self.format == 1 or not isinstance(blob, bytes) or len(blob) >= 4 * samples * width:
            return self._array(blob, samples, width)[:, columns]
        try:
            return unpack(blob, samples, width, columns)
        except ValueError as error:
            raise run_format.damaged(self.path, "a packed block is garbled") from error

    def _array(self, blob: bytes, *shape: int) -> Floats32:
        try:
            return np.frombuffer(blob, SAMPLE_TYPE).reshape(shape)
        except (TypeError, ValueError) as error:
            raise run_format.damaged(self.path, "a block has the wrong size") from error

    def _json(self, text: str, name: str) -> Any:
        try:
            return json.loads(text)
        except (TypeError, ValueError, RecursionError) as error:
            raise run_format.damaged(self.path, f"its {name} is garbled") from error

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        try:
            yield from self._connection.execute(query, values)
        except sqlite3.Error as error:
            raise run_format.damaged(self.path, error) from error

    def _table(self, kind: type[Record], query: str, *values: object) -> list[Record]:
        names = vars(kind)["__dataclass_fields__"]
        rows = self._rows(query, *values)
        return [self._record(kind, dict(zip(names, row, strict=False))) for row in rows]

    def _record(self, kind: type[Record], fields: object) -> Record:
        if kind not in _ADAPTERS:
            _ADAPTERS[kind] = TypeAdapter(kind)
        try:
            record: Record = _ADAPTERS[kind].validate_python(fields)
        except ValidationError as error:
            raise run_format.damaged(self.path, f"a {kind.__name__.lower()} is garbled") from error
        return record
