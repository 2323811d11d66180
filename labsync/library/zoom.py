"""Any stretch of one electrode's recording, from a whole night down to single samples."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.base.phrases import amplitude_text
from labsync.library.describe import trial_summaries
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
class Mark:
    start_s: float
    stop_s: float
    text: str


@dataclass(frozen=True)
class Marks:
    """On the same clock as a `Zoom`."""

    #: The measured part of each. Its text is its number, a colon, and what it applied.
    trials: tuple[Mark, ...]
    events: tuple[Mark, ...]


def read_marks(path: Path) -> Marks:
    with RunReader(path) as run:
        rate_hz, summaries, events = run.rate_hz, trial_summaries(run), run.events()
        segments = run.segments()
    numbers = trial_numbers(segments)
    measured = (segment for segment in segments if segment.number in numbers)
    trials = []
    for segment, one in zip(measured, summaries, strict=True):
        applied = [*map(amplitude_text, filter(None, one.amplitudes_v)), " / ".join(one.conditions)]
        text = f"{one.trial}: {', '.join(applied) if one.outcome == 'valid' else one.outcome}"
        start = min(segment.measure_from, segment.stop)
        trials.append(Mark(start / rate_hz, segment.stop / rate_hz, text))
    marked = (event for event in events if event.kind in ("note", "gap", "electrode"))
    return Marks(
        tuple(trials), tuple(Mark(e.sample / rate_hz, e.sample / rate_hz, e.text) for e in marked)
    )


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
