"""How each input answers each output, from a recording of resistors under independent noise."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from labsync.analysis.rig_spectra import bandwidth_hz, mains_levels
from labsync.base.arrays import Floats, Signal

#: A response counts only if it is this many standard errors from nothing.
_SIGNIFICANT = 6.0
#: An input that answers every output by less than this share of the expected is dead.
_ALIVE = 0.005


@dataclass(frozen=True)
class Level:
    """A stretch without noise."""

    potential_v: float
    currents_a: Signal


@dataclass(frozen=True)
class ChannelResponse:
    electrode: int
    #: The electrode whose output this input follows most. None if it follows none.
    follows: int | None
    #: Measured over expected current, for the noise of `follows`. Negative if reversed.
    gain: float
    #: The same for a change of V0.
    v0_gain: float
    #: The current that is read at 0 V.
    offset_a: float
    lag_samples: int | None
    #: The standard deviation without applied noise.
    noise_floor_a: float
    #: The largest significant answer to another output, as a share of the answer to `follows`.
    crosstalk: float
    crosstalk_from: int | None
    #: What neither the outputs nor the noise floor explain, as a share of the expected signal.
    distortion: float
    #: The rms current at the mains' frequency and its harmonics. Zero if none stands out.
    mains_a: float = 0.0
    mains_hz: float | None = None
    #: Of the way from output to input, as if of first order. None if too high to be seen.
    bandwidth_hz: float | None = None


def lags_for(electrodes: int) -> int:
    """How many lags are fitted, from 0 on. The fit's size grows as their square."""
    return 12 if electrodes <= 64 else 4


def samples_needed(electrodes: int) -> int:
    return 2 * lags_for(electrodes) * electrodes + 600


def measure_wiring(
    noise_v: Signal,
    currents_a: Signal,
    levels: tuple[Level, Level],
    ohm: float,
    rate_hz: float = 200.0,
    read_at_s: Floats | None = None,
) -> list[ChannelResponse]:
    """`read_at_s` says when in a sample each input is converted. By default, once at its end."""
    if read_at_s is None:
        read_at_s = np.full((currents_a.shape[1], 1), 1 / rate_hz)
    mains_hz, mains_a = mains_levels([level.currents_a for level in levels], rate_hz)
    response, residual_v, error = _fit(noise_v, currents_a.astype(np.float64) * ohm)
    gains = response.sum(axis=0)
    gains[abs(gains) < _SIGNIFICANT * error] = 0.0
    low, high = (level.currents_a.mean(axis=0, dtype=np.float64) for level in levels)
    slopes = (high - low) / (levels[1].potential_v - levels[0].potential_v)
    floors_a = np.maximum(*(level.currents_a.std(axis=0, dtype=np.float64) for level in levels))
    unexplained_v = np.sqrt(np.maximum(residual_v**2 - (1.5 * floors_a * ohm) ** 2, 0))
    channels = []
    for column, answers in enumerate(gains.T):
        second, first = (int(output) for output in np.argsort(abs(answers))[-2:])
        alive = abs(answers[first]) >= _ALIVE
        taps = response[:, first, column]
        leaks = alive and answers[second] != 0
        channels.append(
            ChannelResponse(
                electrode=column + 1,
                follows=first + 1 if alive else None,
                gain=float(answers[first]) if alive else 0.0,
                v0_gain=float(slopes[column] * ohm),
                offset_a=float(low[column] - slopes[column] * levels[0].potential_v),
                lag_samples=int(abs(taps).argmax()) if alive else None,
                noise_floor_a=float(floors_a[column]),
                crosstalk=float(abs(answers[second] / answers[first])) if leaks else 0.0,
                crosstalk_from=second + 1 if leaks else None,
                distortion=float(unexplained_v[column] / noise_v.std()),
                mains_a=float(mains_a[column]),
                mains_hz=mains_hz,
                bandwidth_hz=bandwidth_hz(taps, error[column], rate_hz, read_at_s[column])
                if alive
                else None,
            )
        )
    return channels


def _fit(noise_v: Signal, answers_v: Floats) -> tuple[Floats, Floats, Floats]:
    """The response by lag, output and input; and each input's residual and standard error."""
    samples, electrodes = noise_v.shape
    lags = lags_for(electrodes)
    design = np.hstack(
        [noise_v[lags - 1 - lag : samples - lag] for lag in range(lags)], dtype=float
    )
    design -= design.mean(axis=0)
    answers_v = answers_v[lags - 1 :] - answers_v[lags - 1 :].mean(axis=0)
    fitted = scipy.linalg.solve(design.T @ design, design.T @ answers_v, assume_a="pos")
    freedom = len(design) - len(fitted) - 1
    residual_v = np.sqrt(((answers_v - design @ fitted) ** 2).sum(axis=0) / freedom)
    error = residual_v / noise_v.std() * np.sqrt(lags / freedom)
    return fitted.reshape(lags, electrodes, electrodes), residual_v, error
