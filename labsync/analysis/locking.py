"""Whether a pair without noise is locked, and the search for the resistor at which it locks.

Nothing is extrapolated from the slip rate. A phase pair slips ever more slowly towards its
threshold, but a pair whose amplitudes respond to the coupling can slip faster until it is trapped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labsync.base.arrays import Floats

Verdict = Literal["slipping", "locked", "antiphase", "not oscillating"]

_E24 = (
    10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91,
)  # fmt: skip
STANDARD_OHMS = tuple(float(value * 10**decade) for decade in range(1, 6) for value in _E24)
#: A third of a decade, which three halvings narrow down to neighbouring resistors.
_STRIDE = 8
#: A trapped lag may swing, but by less than this share of a turn.
_SLIP_TURNS = 0.75
_ANTIPHASE_RAD = 0.75 * np.pi


@dataclass(frozen=True)
class Probe:
    """What a pair did with one resistor."""

    ohm: float
    verdict: Verdict
    slips_per_s: float = 0.0


def judge_locking(ohm: float, phi: Floats | None, rate_hz: float) -> Probe:
    """From the unwrapped phase difference, once it has settled."""
    if phi is None:
        return Probe(ohm, "not oscillating")
    turns = float(np.ptp(phi)) / (2 * np.pi)
    if turns > _SLIP_TURNS:
        return Probe(ohm, "slipping", turns * rate_hz / len(phi))
    lag = np.angle(np.exp(1j * phi).mean())
    return Probe(ohm, "antiphase" if abs(lag) > _ANTIPHASE_RAD else "locked")


def nearest_standard(ohm: float) -> float:
    """The nearest resistor of the E24 series."""
    scale = 10.0 ** math.floor(math.log10(ohm) - 1)
    return min((value * scale for value in (*_E24, 100)), key=lambda r: abs(math.log(r / ohm)))


def bracket(probes: Sequence[Probe]) -> tuple[Probe | None, Probe | None]:
    """The probes nearest to the threshold: the one that held the pair, and the one that did not.

    Weak coupling can hold a well-matched pair in antiphase, and strong coupling can quench it.
    """
    free = [probe for probe in probes if probe.verdict in ("slipping", "antiphase")]
    loose = min(free, key=lambda probe: probe.ohm, default=None)
    held = [p for p in probes if p not in free and (loose is None or p.ohm < loose.ohm)]
    return max(held, key=lambda probe: probe.ohm, default=None), loose


def next_resistor(probes: Sequence[Probe], start_ohm: float) -> float | None:
    """The standard resistor to try next. None once neighbours enclose the threshold."""
    tight, loose = (_place(probe.ohm) if probe else None for probe in bracket(probes))
    stride = _STRIDE * max(len(probes) - 1, 1)
    if tight is not None and loose is not None:
        place = (tight + loose) // 2
    elif tight is not None:
        place = min(tight + stride, len(STANDARD_OHMS) - 1)
    elif loose is not None:
        place = max(loose - stride, 0)
    else:
        place = _place(start_ohm)
    return None if place in (tight, loose) else STANDARD_OHMS[place]


def _place(ohm: float) -> int:
    return int(np.abs(np.log(np.array(STANDARD_OHMS) / ohm)).argmin())
