"""The sample rate that a time column shows, and whether it keeps to it."""

from itertools import pairwise

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.storage.importers.recording import BLOCK_SAMPLES, Column, Recording

_LONG_STEP, _SHORT_STEP = 1.6, 0.4
#: With this many repeats in a block, the times were rounded more coarsely than they were sampled.
_ROUNDED_REPEATS = 8
_RARE = 0.02
_LATEST = 1e30
_UNEVEN_CURE = "Resample the file, or give its rate (--rate) if the samples are in fact even."


class TimeFault(InputError):
    """The time runs forward, but not in even steps."""


class UnevenTime(TimeFault):
    """The time stamps wander. The samples themselves may still be even."""


def measure_rate(recording: Recording, time: Column, start: int, stop: int) -> float:
    """Samples per unit of `time` from `start` up to `stop`. Raises unless they are even."""
    if stop - start < 2:
        raise recording.error(start, "one sample is too short for phases. Record for longer.")
    with np.errstate(all="ignore"):
        rounding, uneven = 0.0, None
        for first, end in _overlapping_blocks(start, stop):
            try:
                rounding = max(rounding, _check_steps(recording, time, first, end))
            except UnevenTime as error:
                # A gap further on matters more, since no given rate can mend it.
                uneven = uneven or error
        if uneven:
            raise uneven
        origin = time.value(start)
        span = time.value(stop - 1) - origin
        if not 1e-15 < span < 1e18:
            raise recording.error(start, f"{time.name} does not advance. Check that column.")
        step = span / (stop - start - 1)
        worst, where, ramp = 0.0, start, step * np.arange(min(stop - start, BLOCK_SAMPLES))
        for first, values in time.blocks(start, stop):
            off = np.abs(values - ramp[: len(values)] - (origin + step * (first - start)))
            worst, where = max((worst, where), (float(off.max()), first + int(off.argmax())))
    if worst > 2 * max(step, rounding):
        raise _uneven(recording, where, "the time step changes around here.")
    return _roundest(1 / step, 2 * worst / span + 1e-12)


def _overlapping_blocks(start: int, stop: int) -> list[tuple[int, int]]:
    """Blocks of like size, so that none is too short to show its usual step."""
    edges = np.linspace(start, stop - 1, 2 + (stop - start) // (1 << 16)).astype(int).tolist()
    return [(first, last + 1) for first, last in pairwise(edges)]


def checked_steps(
    recording: Recording, time: Column, first: int, end: int
) -> tuple[Floats, Floats]:
    """The times of a block and their steps. Raises if one is missing, or goes backward."""
    values = time.read(first, end)
    if not (values.min() > -_LATEST and values.max() < _LATEST):
        missing = first + int((np.abs(values) < _LATEST).argmin())
        raise recording.error(missing, f"{time.name} has no value. Mend or delete that row.")
    steps = np.diff(values)
    if steps.min() < 0:
        index = (steps < 0).argmax()
        raise recording.error(
            first + int(index) + 1,
            f"the time goes backward, {_change(values, index)}. Mend it, or split the file there.",
        )
    return values, steps


def _change(values: Floats, index: np.intp) -> str:
    return f"from {values[index]:.12g} to {values[index + 1]:.12g}"


def _check_steps(recording: Recording, time: Column, first: int, end: int) -> float:
    """Check one block, and return how coarsely its times are rounded, if they repeat."""
    values, steps = checked_steps(recording, time, first, end)
    if steps.max() < _LONG_STEP * steps.min():
        return 0.0
    rounding = _rounding(steps)
    usual = max(float(np.median(steps)), rounding)
    odd = steps > _LONG_STEP * usual
    if not rounding:
        odd |= steps <= _SHORT_STEP * usual
    if not odd.any():
        return rounding
    is_rare = odd.sum() <= max(1, _RARE * len(steps))
    index = steps.argmax() if steps.max() > 50 * usual > 0 else odd.argmax()
    sample = first + int(index) + 1
    words = f"{_change(values, index)}, where the usual step is {usual:.6g}"
    # A late stamp is made up for by the next one; a lost sample is not.
    around = steps[max(index - 1, 0) : index + 2]
    is_lost = around.sum() - usual * len(around) > 0.6 * usual
    if steps[index] > 50 * usual > 0 or (is_rare and is_lost):
        cure = (
            "Phases cannot cross a gap: split the file there, or choose time ranges in a manifest."
        )
        raise TimeFault(*recording.error(sample, f"a gap in time, {words}. {cure}").args)
    if is_rare and steps[index] == 0:
        repeat = recording.error(sample, f"the time repeats, {words}. Delete the repeated row.")
        raise TimeFault(*repeat.args)
    raise _uneven(recording, sample, f"the time is uneven, {words}.")


def _rounding(steps: Floats) -> float:
    after_repeat = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    if len(after_repeat) == 0 or (steps == 0).sum() < max(_ROUNDED_REPEATS, _RARE * len(steps)):
        return 0.0
    return float(np.median(after_repeat))


def _uneven(recording: Recording, sample: int, cause: str) -> UnevenTime:
    return UnevenTime(*recording.error(sample, f"{cause} {_UNEVEN_CURE}").args)


def _roundest(rate: float, tolerance: float) -> float:
    """The rate, or the step, with the fewest digits that the times cannot tell from `rate`."""
    candidates = (
        each
        for digits in range(2, 13)
        for each in (float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits - 1}g}"))
    )
    return next((each for each in candidates if abs(each / rate - 1) <= tolerance), rate)
