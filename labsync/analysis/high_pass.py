"""Signs that a current or its noise was recorded through a high-pass, as by an AC-coupled input.

The feed-through is fitted to fast changes. If either column lacks its slow ones, that fit is wrong
at the oscillation's frequency, where nothing shows it directly.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from labsync.analysis.flags import Flag
from labsync.base.arrays import Floats32

#: A mean of this many standard deviations counts as zero.
NO_LEVEL = 0.05
# In multiples of the oscillation's frequency.
_SLOW, _FAST = 0.25, (2, 4)
_LACKING = 0.5
_CHANCE = 1e-6
_STANDARD_ERRORS = 5
_FEWEST_LINES = 8


def high_pass_flags(
    cleaned: Floats32, noise: Floats32, gain: float, cycles_per_sample: float, level: float
) -> Iterator[Flag]:
    """`level` is the recorded current's mean, in its standard deviations."""
    length = fft.prev_fast_len(len(noise), real=True)
    cycles = cycles_per_sample * length
    if (lines := int(_SLOW * cycles)) < _FEWEST_LINES:
        return
    drive = fft.rfft(noise[:length] - noise[0]).astype(np.complex128)
    slow, fast = drive[1 : lines + 1], drive[int(_FAST[0] * cycles) : int(_FAST[1] * cycles)]
    power = np.vdot(slow, slow).real
    if len(fast) < lines or not power:
        return
    share = power / lines / np.mean(np.abs(fast) ** 2)
    if share < _LACKING and special.fdtr(2 * lines, 2 * len(fast), share) < _CHANCE:
        text = "has a recorded noise that lacks its slow changes: if that input is AC coupled,"
        yield Flag("noise left", f"{text} some noise is left in the phase", False)
    elif abs(level) < NO_LEVEL:
        # A current whose mean was only subtracted still follows slow noise.
        current = fft.rfft(cleaned[:length] - cleaned[0])[1 : lines + 1] / gain + slow
        passed = np.vdot(slow, current).real / power
        error = np.linalg.norm(current - passed * slow) / np.sqrt(2 * lines * power)
        if abs(passed) + _STANDARD_ERRORS * error < _LACKING:
            text = "has a mean of zero and does not follow slow noise: if its input is AC coupled,"
            yield Flag("noise left", f"{text} some noise is left in its phase", False)
