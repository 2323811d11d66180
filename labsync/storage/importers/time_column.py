"""The sample rate that a time column shows, and whether it keeps to it."""

from itertools import pairwise

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.storage.importers.recording import Column, Recording

_LONG_STEP, _SHORT_STEP = 1.6, 0.4
#: With this many repeats in a block, the times were rounded more coarsely than they were sampled.
_ROUNDED_REPEATS = 8
_RARE = 0.02
_UNEVEN_CURE = "Resample the file, or give its rate (--rate) if the samples are in fact even."


class UnevenTime(InputError):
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
        if not 1e-12 < span < 1e18:
            raise recording.error(start, f"{time.name} does not advance. Check that column.")
        step = span / (stop - start - 1)
        worst, where = 0.0, start
        for first, values in time.blocks(start, stop):
            off = np.abs(values - origin - step * (first - start + np.arange(len(values))))
            worst, where = max((worst, where), (float(off.max()), first + int(off.argmax())))
    if worst > 2 * max(step, rounding):
        raise _uneven(recording, where, "the time step changes around here.")
    return _roundest(1 / step, 2 * worst / span + 1e-12)


def _overlapping_blocks(start: int, stop: int) -> list[tuple[int, int]]:
    """Blocks of like size, so that none is too short to show its usual step."""
    edges = np.linspace(start, stop - 1, 2 + (stop - start) // (1 << 16)).astype(int).tolist()
    return [(first, last + 1) for first, last in pairwise(edges)]


def _check_steps(recording: Recording, time: Column, first: int, end: int) -> float:
    """Check one block, and return how coarsely its times are rounded, if they repeat."""
    values = time.read(first, end)
    if not np.isfinite(values).all():
        missing = first + int(np.isfinite(values).argmin())
        raise recording.error(missing, f"{time.name} has no value. Mend or delete that row.")
    steps = np.diff(values)

    def change(index: np.intp) -> tuple[int, str]:
        return first + int(index) + 1, f"from {values[index]:.12g} to {values[index + 1]:.12g}"

    if (steps < 0).any():
        sample, words = change((steps < 0).argmax())
        raise recording.error(
            sample, f"the time goes backward, {words}. Mend it, or split the file there."
        )
    rounding = _rounding(steps)
    usual = max(float(np.median(steps)), rounding)
    odd = steps > _LONG_STEP * usual
    if not rounding:
        odd |= steps <= _SHORT_STEP * usual
    if not odd.any():
        return rounding
    is_rare = odd.sum() <= max(1, _RARE * len(steps))
    index = steps.argmax() if steps.max() > 50 * usual > 0 else odd.argmax()
    sample, words = change(index)
    words += f", where the usual step is {usual:.6g}"
    # A late stamp is made up for by the next one; a lost sample is not.
    around = steps[max(index - 1, 0) : index + 2]
    is_lost = around.sum() - usual * len(around) > 0.6 * usual
    if steps[index] > 50 * usual > 0 or (is_rare and is_lost):
        raise recording.error(
            sample,
            f"a gap in time, {words}. Phases cannot cross a gap: split the file there, or "
            "choose time ranges in a manifest.",
        )
    if is_rare and steps[index] == 0:
        raise recording.error(sample, f"the time repeats, {words}. Delete the repeated row.")
    raise _uneven(recording, sample, f"the time is uneven, {words}.")


def _rounding(steps: Floats) -> float:
    after_repeat = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    if len(after_repeat) == 0 or (steps == 0).sum() < max(_ROUNDED_REPEATS, _RARE * len(steps)):
        return 0.0
    return float(np.median(after_repeat))


def _uneven(recording: Recording, sample: int, cause: str) -> UnevenTime:
    return UnevenTime(*recording.error(sample, f"{cause} {_UNEVEN_CURE}").args)


def _roundest(rate: float, tolerance: float) -> float:
    """The shortest decimal that the times cannot tell from `rate`."""
    candidates = (float(f"{rate:.{digits}g}") for digits in range(2, 13))
    return next((each for each in candidates if abs(each / rate - 1) <= tolerance), rate)
