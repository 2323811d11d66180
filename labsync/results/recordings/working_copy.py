"""The samples of outside trials, checked and copied, so that results outlive the open files."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labsync.analysis.spectrum import HIGHEST_HZ
from labsync.base.arrays import Signal
from labsync.base.errors import InputError
from labsync.base.phrases import counted
from labsync.base.units import CURRENT, VOLTAGE
from labsync.results.recordings.sample_clock import Span
from labsync.results.trial import Trial
from labsync.storage.importers import names
from labsync.storage.importers.recording import BLOCK_SAMPLES, Column, Recording
from labsync.storage.importers.spool import Spool

FEWEST_SAMPLES = 64
_LARGEST_VALUE = 1e15
_BLOCK_VALUES = 4 * BLOCK_SAMPLES
_COPY_LIKENESS = 0.99995
_LIKENESS_SAMPLES = 4096


@dataclass(frozen=True)
class StoredGroup:
    """Reads a trial's samples from the working copy."""

    spool: Spool = field(repr=False)
    first_row: int
    channels: int
    has_noise: bool

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal | None]:
        values = self.spool.read_rows(self.first_row + start, self.first_row + stop)
        return values[:, : self.channels], values[:, self.channels :] if self.has_noise else None


class WorkingCopy:
    def __init__(self) -> None:
        #: By their width, so that thousands of trials need no more than a few files.
        self._spools: dict[int, Spool] = {}

    def trial(
        self, recording: Recording, currents: Sequence[Column], noise: Sequence[Column], span: Span
    ) -> Trial:
        """Check and copy one group's samples. The trial has no condition as yet."""
        samples, count = max(span.stop - span.start, 0), len(currents)
        if samples < FEWEST_SAMPLES or samples / span.rate_hz < 1 / HIGHEST_HZ:
            raise InputError(
                f"{recording.path}: {counted(samples, 'sample')} ({samples / span.rate_hz:.3g} s) "
                "is too short for phases, which need several whole cycles. Use a longer recording."
            )
        sizes = [names.unit_size(column.unit, CURRENT) for column in currents]
        sizes += [names.unit_size(column.unit, VOLTAGE) for column in noise]
        if len(sizes) not in self._spools:
            self._spools[len(sizes)] = Spool(len(sizes), np.float32)
        spool, offsets = self._spools[len(sizes)], np.zeros(len(sizes))
        stored = StoredGroup(spool, spool.rows, count, bool(noise))
        length = min(BLOCK_SAMPLES, max(_BLOCK_VALUES // len(sizes), _LIKENESS_SAMPLES))
        for start in range(span.start, span.stop, length):
            stop = min(start + length, span.stop)
            block = np.empty((stop - start, len(sizes)), np.float32, order="F")
            for index, column in enumerate((*currents, *noise)):
                values = _checked(recording, column, start, stop) * (sizes[index] or 1)
                if index >= count and start == span.start:
                    offsets[index] = np.median(values)  # An applied potential is V0 plus the noise.
                block[:, index] = values - offsets[index] if index >= count else values
            spool.append(block)
        channels = tuple(column.label for column in currents)
        return Trial(
            source=recording.path.name,
            identity=(recording.path.resolve(), channels),
            label=group_label(channels),
            channels=channels,
            condition=None,
            amplitude_v=None,
            rate_hz=span.rate_hz,
            samples=samples,
            read=stored,
            columns=tuple(range(count)),
            start_s=span.start / span.rate_hz,
            in_si_units=all(sizes),
        )


def group_label(channels: Sequence[str]) -> str:
    if len(channels) <= 3:
        return "–".join(channels)
    return f"{channels[0]} … {channels[-1]} ({len(channels)})"


def copied_channels(trial: Trial) -> tuple[str, ...]:
    """A doubt, where one channel is another in other units. No two electrodes are so alike."""
    currents = trial.read(0, min(trial.samples, _LIKENESS_SAMPLES))[0].astype(float)
    currents -= currents.mean(axis=0)
    sizes = np.linalg.norm(currents, axis=0)
    is_copy = np.triu(np.abs(currents.T @ currents) > _COPY_LIKENESS * np.outer(sizes, sizes), 1)
    return tuple(
        f"{trial.channels[b]} is a scaled copy of {trial.channels[a]}, so they may be one electrode"
        for a, b in np.argwhere(is_copy)[:1]
    )


def _checked(recording: Recording, column: Column, start: int, stop: int) -> Signal:
    values = column.read(start, stop)
    if not (values.min() > -_LARGEST_VALUE and values.max() < _LARGEST_VALUE):
        value = values[index := int((np.abs(values) < _LARGEST_VALUE).argmin())]
        cause = "has no value" if np.isnan(value) else f"is {value:g}, which is no measurement"
        raise recording.error(
            start + index,
            f"{column.label} {cause}. Mend it, or choose time ranges around it in a manifest.",
        )
    return values
