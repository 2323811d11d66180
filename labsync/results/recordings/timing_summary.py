"""A recording's rate and length for people, also where it cannot be analysed as it is."""

from dataclasses import dataclass

from labsync.base.errors import InputError
from labsync.base.phrases import counted
from labsync.results.recordings.roles import time_column
from labsync.results.recordings.timeline import Timeline
from labsync.storage.importers.recording import Column, Recording


@dataclass(frozen=True)
class Timing:
    #: None if the file does not tell; a warning then says why.
    rate_hz: float | None
    #: From the first sample to the last, where they are not even throughout.
    span_s: float | None = None
    warnings: tuple[str, ...] = ()


def summarise_timing(recording: Recording, signal: Column) -> Timing:
    part = next((part for part in recording.parts if signal in part.columns), recording)
    try:
        line = Timeline(part, time_column(part), [signal])
    except InputError as error:
        return Timing(None, None, (str(error),))
    if line.fault is None:
        return Timing(float(f"{1 / line.step_s:.12g}"), None, line.warnings)
    longest = max(line.stretches, key=lambda stretch: stretch.stop - stretch.start)
    even_hz = (
        line.even_rate(longest.start, longest.stop) if longest.stop - longest.start > 9 else None
    )
    usual_hz = float(f"{1 / line.step_s:.4g}") if line.regularity >= 0.5 else signal.rate_hz
    span_s = line.stretches[-1].last_s - line.stretches[0].first_s
    warnings = [] if part.exact_times else [str(line.fault)]
    if part.exact_times and len(line.stretches) > 1:
        pauses = counted(len(line.stretches) - 1, "pause")
        warnings.append(
            f"It has {pauses}, the first before {part.place(line.stretches[1].start)}. The "
            "longest stretch without one is what is analysed."
        )
    if part.exact_times and not even_hz:
        warnings.append("Its samples are uneven in time, and are interpolated for an analysis.")
    return Timing(even_hz or usual_hz, span_s, tuple(warnings))
