"""A line near the oscillation that a group's currents share, as mains hum folded down by sampling.

It pulls every phase the same way. Only trials under noise are judged, because noise broadens the
electrodes' own lines and leaves this one sharp.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from labsync.analysis.flags import Flag, percent
from labsync.base.arrays import Floats32

# In multiples of the oscillation's frequency.
_LOWEST, _HIGHEST, _OWN = 0.3, 3.5, 0.06
# Of the currents' rms. A line of this size moves R² by about 0.003.
_HARMFUL = 0.12
_TIMES_ITS_NEIGHBOURS = 8
_NEIGHBOURS = np.r_[-20:-3, 4:21]
_FEWEST_CYCLES = 80


def shared_line(
    signals: Sequence[Floats32], paces: Sequence[float], rate_hz: float
) -> Iterator[Flag]:
    """`paces` are the currents' frequencies, in cycles a sample."""
    length = fft.prev_fast_len(len(signals[0]), real=True)
    if len(signals) < 2 or min(paces) * length < _FEWEST_CYCLES:
        return
    rows = np.array([one[:length] - one.mean() for one in signals])
    spectra = fft.rfft(rows) / (np.sqrt(np.mean(rows.var(axis=1)) / 2) * length)
    windowed = spectra[:, 1:-1] - 0.5 * (spectra[:, 2:] + spectra[:, :-2])
    shared = np.abs(windowed.mean(axis=0))
    for line in np.flatnonzero(shared[: -_NEIGHBOURS[-1]] > _HARMFUL):
        multiples = (line + 1) / length / np.array(paces)
        # The half harmonics are a period-doubled electrode's own.
        is_own = (np.abs(multiples - np.rint(2 * multiples) / 2) < _OWN).any()
        if is_own or not _LOWEST < multiples.mean() < _HIGHEST:
            continue
        is_alike = np.abs(windowed[:, line] - windowed[:, line].mean()).max() < 0.3 * shared[line]
        if is_alike and shared[line] > _TIMES_ITS_NEIGHBOURS * np.median(
            shared[line + _NEIGHBOURS]
        ):
            hertz, size = (line + 1) / length * rate_hz, percent(shared[line : line + 2].max())
            text = f"has interference at {hertz:.2g} Hz in all its currents, {size} of their size"
            yield Flag("interference", f"{text}, as from mains hum folded down by sampling", False)
            return
