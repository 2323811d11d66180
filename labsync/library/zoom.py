"""Any stretch of one electrode's recording, from a whole night down to single samples."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.base.conditions import NONE
from labsync.base.phrases import amplitude_text
from labsync.storage.exporters.table import trial_numbers
from labsync.storage.run_reader import RunReader

_POINTS = 1200


@dataclass(frozen=True)
class Zoom:
    """Samples as recorded. Where there are too many, each bin's lowest and highest alternate."""

    #: On the sample clock, which stands still in a gap.
    time_s: Floats
    #: (points, electrodes)
    currents_a: Floats32
    noise_v: Floats32
    samples_in_bin: int


@dataclass(frozen=True)
class TrialMark:
    #: As `labsync info` numbers it. The times are those of its measured part.
    number: int
    start_s: float
    stop_s: float
    #: What each electrode was given, by its number; or why the trial does not count.
    applied: dict[int, str]


@dataclass(frozen=True)
class Marks:
    """On the same clock as a `Zoom`."""

    trials: tuple[TrialMark, ...] = ()
    #: The time and the text of each note, gap and dead electrode.
    events: tuple[tuple[float, str], ...] = ()


def read_marks(path: Path) -> Marks:
    with RunReader(path) as run:
        rate_hz, segments, records, events = run.rate_hz, run.segments(), run.trials(), run.events()
    numbers = trial_numbers(segments)
    trials = {
        one.number: TrialMark(
            numbers[one.number], min(one.measure_from, one.stop) / rate_hz, one.stop / rate_hz, {}
        )
        for one in segments
        if one.number in numbers
    }
    for record in records:
        if trial := trials.get(record.segment.number):
            text = f"{record.condition}, {amplitude_text(record.amplitude_v)}"
            text = "no noise" if record.condition == NONE else text
            text = "invalid" if record.segment.outcome == "invalid" else text
            trial.applied.update(dict.fromkeys(record.pair.electrodes, text))
    marked = (event for event in events if event.kind in ("note", "gap", "electrode"))
    return Marks(tuple(trials.values()), tuple((one.sample / rate_hz, one.text) for one in marked))


def zoom(path: Path, start_s: float, stop_s: float) -> Zoom:
    with RunReader(path) as run:
        rate_hz = run.rate_hz
        found = run.envelope(
            math.floor(start_s * rate_hz), math.ceil(stop_s * rate_hz) + 1, _POINTS
        )
    middles = np.arange(len(found.currents_low)) * found.stride + (found.stride - 1) / 2
    time_s = (found.start + middles) / rate_hz
    if found.stride == 1:
        return Zoom(time_s, found.currents_low, found.noise_low, 1)
    currents, noise = (
        np.stack(ends, axis=1).reshape(-1, ends[0].shape[1])
        for ends in ((found.currents_low, found.currents_high), (found.noise_low, found.noise_high))
    )
    return Zoom(time_s.repeat(2), currents, noise, found.stride)
