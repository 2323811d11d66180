"""Two-sided group-sequential boundaries by error spending (Lan and DeMets), for a normal score.

Time is the share of the planned information. The score is Brownian motion with some drift, and
its z value is the score over the root of the time. Stopping for futility is binding.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from labsync.base.arrays import Floats

#: The error that may be spent by a time, out of a total.
Spending = Callable[[float, float], float]

#: The chance of missing the effect that a design is laid out for.
BETA = 0.1
_FUTILITY_POWER = 1.5
_LARGEST_Z = 12.0


def obrien_fleming(time: float, alpha: float) -> float:
    return 4 * float(special.ndtr(special.ndtri(alpha / 4) / math.sqrt(time)))


def pocock(time: float, alpha: float) -> float:
    return alpha * math.log1p((math.e - 1) * time)


SPENDING: dict[str, Spending] = {"obrien-fleming": obrien_fleming, "pocock": pocock}


@dataclass(frozen=True)
class Arrival:
    """The paths that reach a look: where they were at the one before, if there is no drift."""

    time: float
    before: float
    scores: Floats
    masses: Floats

    def between(self, low: float, high: float, drift: float = 0.0) -> float:
        """The chance of reaching the look with z in this range."""
        step = self.time - self.before
        ends = np.array([[low], [high]]) * math.sqrt(self.time)
        beyond = special.ndtr((self.scores + drift * step - ends) / math.sqrt(step))
        tilt = np.exp(drift * (self.scores - drift * self.before / 2))
        return max(float((beyond[0] - beyond[1]) @ (self.masses * tilt)), 0.0)


@dataclass(frozen=True)
class Boundary:
    """A look ends the test if |z| is at least `effect`, or below `futility`."""

    arrival: Arrival
    effect: float
    futility: float

    def onward(self, time: float) -> Arrival:
        here, (places, weights) = self.arrival, _quadrature()
        low, high = (z * math.sqrt(here.time) for z in (self.futility, self.effect))
        scores = low + (high - low) * places
        step = here.time - here.before
        density = np.exp(-((scores[:, None] - here.scores) ** 2) / (2 * step)) @ here.masses
        masses = density * weights * (high - low) / math.sqrt(2 * math.pi * step)
        return Arrival(time, here.time, np.r_[scores, -scores], np.r_[masses, masses])


@dataclass(frozen=True)
class Design:
    #: When the looks are planned. The last is 1.
    times: tuple[float, ...]
    alpha: float
    spending: Spending
    futility: bool

    @cached_property
    def drift(self) -> float:
        """That which the planned looks detect with a chance of 1 − BETA."""

        def lack(drift: float) -> float:
            return 1 - BETA - power(self._boundaries(self.times, drift), drift)

        return root(lack, 0.0, _LARGEST_Z)

    @cached_property
    def _known(self) -> dict[tuple[float, ...], list[Boundary]]:
        return {}

    def boundaries(self, times: Sequence[float]) -> list[Boundary]:
        """For looks at other times than planned. The last spends all that is left."""
        if (key := tuple(times)) not in self._known:
            drift = self.drift if self.futility and len(times) > 1 else 0.0
            self._known[key] = self._boundaries(times, drift)
        return self._known[key]

    def _boundaries(self, times: Sequence[float], drift: float) -> list[Boundary]:
        found: list[Boundary] = []
        alpha = beta = 0.0
        for time in times:
            here = found[-1].onward(time) if found else Arrival(time, 0.0, np.zeros(1), np.ones(1))
            last = len(found) == len(times) - 1
            due = self.alpha if last else self.spending(time, self.alpha)
            effect = _effect_bound(here, due - alpha)
            futility = effect if last else 0.0
            if self.futility and not last:
                futility = _futility_bound(here, BETA * time**_FUTILITY_POWER - beta, drift, effect)
            alpha += 2 * here.between(effect, math.inf)
            beta += here.between(-futility, futility, drift)
            found.append(Boundary(here, effect, futility))
        return found


@lru_cache(maxsize=256)
def design(times: tuple[float, ...], alpha: float, spending: str, futility: bool) -> Design:
    """Kept, since its drift takes a tenth of a second to find."""
    return Design(times, alpha, SPENDING[spending], futility)


def power(boundaries: Sequence[Boundary], drift: float) -> float:
    """The chance of ending with an effect in the positive direction."""
    return sum(one.arrival.between(one.effect, math.inf, drift) for one in boundaries)


def at_least_as_high(boundaries: Sequence[Boundary], look: int, z: float, drift: float) -> float:
    """The chance of an ending at least as high as that at this look with this z ≥ 0.

    An effect ranks higher the earlier it is shown. All other endings rank by their means.
    """
    ended = boundaries[look]
    if z >= ended.effect:
        return power(boundaries[:look], drift) + ended.arrival.between(z, math.inf, drift)
    mean = z / math.sqrt(ended.arrival.time)
    return power(boundaries, drift) + sum(
        one.arrival.between(mean * math.sqrt(one.arrival.time), one.futility, drift)
        for one in boundaries
    )


def root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function passes zero, or else the nearer end."""
    from scipy.optimize import brentq

    if falling(low) <= 0:
        return low
    return high if falling(high) >= 0 else float(brentq(falling, low, high, xtol=1e-9))


def _effect_bound(here: Arrival, alpha: float) -> float:
    return root(lambda z: 2 * here.between(z, math.inf) - alpha, 0.0, _LARGEST_Z)


def _futility_bound(here: Arrival, beta: float, drift: float, most: float) -> float:
    return root(lambda z: beta - here.between(-z, z, drift), 0.0, most)


@lru_cache(maxsize=1)
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss and Legendre's, from 0 to 1."""
    places, weights = np.polynomial.legendre.leggauss(64)
    return (places + 1) / 2, weights / 2
