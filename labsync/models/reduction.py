"""Phase reduction of any stable limit cycle, by shooting and the adjoint equation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from labsync.base.arrays import Floats
from labsync.base.errors import InputError

#: A velocity or a force as a function of one state.
Field = Callable[[Floats], ArrayLike]

_NO_CYCLE = (
    "No stable limit cycle was found. Start nearer to it, allow it longer to settle, "
    "or choose parameters at which the system oscillates."
)


@dataclass(frozen=True)
class PhaseReduction:
    """A cycle on an even grid of phases. Phase 0 is the highest peak of the first coordinate."""

    period: float
    phases: Floats
    #: x(θ) and Z(θ), as (phases, coordinates), with Z·F = ω.
    cycle: Floats
    response: Floats
    #: The share of a displacement off the cycle that is left one period later. The nearer it is
    #: to 1, the weaker noise and coupling must be for the reduction to hold.
    floquet_multiplier: float

    def sensitivity(self, force: Field, *others: Field) -> Floats:
        """g(θ) = Z·G. Several independent Gaussian forces combine as (Σ g²)^½."""
        each = [
            np.sum(self.response * np.array([push(x) for x in self.cycle]), axis=1)
            for push in (force, *others)
        ]
        return np.asarray(np.linalg.norm(each, axis=0) if others else each[0])

    def coupling(self, interaction: Callable[[Floats, Floats], ArrayLike]) -> Floats:
        """Γ(φ) on `phases`: the mean change of frequency when the other oscillator leads by φ.

        `interaction(own, other)` is the term added to dx/dt. It is given many states at once, as
        (coordinates, phases), and returns the same shape.
        """
        own = self.cycle.T
        pushes = (interaction(own, np.roll(own, -lead, axis=1)) for lead in range(own.shape[1]))
        return np.array([np.sum(self.response.T * np.asarray(p)) / own.shape[1] for p in pushes])


def reduce_cycle(
    field: Field, start: ArrayLike, settle: float = 200.0, points: int = 256
) -> PhaseReduction:
    """Reduce the cycle of dx/dt = field(x) that `start` approaches within the time `settle`."""

    def velocity(_: float, x: Floats) -> Floats:
        return np.asarray(field(x), dtype=np.float64)

    x, period = _approach(velocity, np.asarray(start, dtype=np.float64), settle)
    x, period, monodromy = _shoot(velocity, x, period)
    multipliers, left_vectors = np.linalg.eig(monodromy.T)
    neutral = np.argmin(np.abs(multipliers - 1))
    multiplier = float(np.abs(np.delete(multipliers, neutral)).max())
    if multiplier > 1 - 1e-6 or abs(multipliers[neutral] - 1) > 1e-4:
        raise InputError(_NO_CYCLE)
    times = np.linspace(0, period, points, endpoint=False)
    orbit = _solve(velocity, (0, period), x, dense_output=True).sol
    # The adjoint equation is stable only backwards in time.
    adjoint = _solve(
        lambda t, z: -_jacobian(velocity, orbit(t)).T @ z,
        (period, 0),
        left_vectors[:, neutral].real,
        dense_output=True,
    ).sol
    scale = math.tau / period / (adjoint(0) @ velocity(0, x))
    phases = times * math.tau / period
    return PhaseReduction(period, phases, orbit(times).T, scale * adjoint(times).T, multiplier)


_Velocity = Callable[[float, Floats], Floats]


def _solve(velocity: _Velocity, span: tuple[float, float], x: Floats, **options: Any) -> Any:
    def finite(t: float, y: Floats) -> Floats:
        rate = velocity(t, y)
        if not np.all(np.abs(rate) < 1e100):
            raise InputError(_NO_CYCLE)
        return rate

    return solve_ivp(
        finite, span, x, **({"method": "LSODA", "rtol": 1e-10, "atol": 1e-12} | options)
    )


def _jacobian(velocity: _Velocity, x: Floats) -> Floats:
    steps = 1e-6 * np.maximum(np.abs(x), 1e-2)
    columns = [velocity(0, x + d) - velocity(0, x - d) for d in np.diag(steps)]
    return np.asarray(np.array(columns).T / (2 * steps))


def _approach(velocity: _Velocity, start: Floats, settle: float) -> tuple[Floats, float]:
    """A state near the cycle's highest peak, and about the period."""

    def peak(t: float, x: Floats) -> float:
        return float(velocity(t, x)[0])

    peak.direction = -1  # type: ignore[attr-defined]
    run = _solve(velocity, (0, settle), start, events=peak, rtol=1e-7, atol=1e-9)
    times, states = run.t_events[0], run.y_events[0]
    size = np.ptp(run.y[:, run.t > 0.6 * settle], axis=1).max() if run.success else 0.0
    if size > 1e-5 * np.ptp(run.y, axis=1).max():
        # A cycle may have several peaks, so look back for the last one's twin.
        for back in range(1, len(times)):
            if np.linalg.norm(states[-1] - states[-1 - back]) < 0.02 * size:
                last_cycle = states[-back:]
                return last_cycle[np.argmax(last_cycle[:, 0])], times[-1] - times[-1 - back]
    raise InputError(_NO_CYCLE)


def _shoot(velocity: _Velocity, x: Floats, period: float) -> tuple[Floats, float, Floats]:
    """Newton's method for a closed orbit from a peak. Also returns the monodromy matrix."""
    n = len(x)

    def with_variations(t: float, y: Floats) -> Floats:
        growth = _jacobian(velocity, y[:n]) @ y[n:].reshape(n, n)
        return np.concatenate([velocity(t, y[:n]), growth.ravel()])

    for _ in range(25):
        run = _solve(with_variations, (0, period), np.concatenate([x, np.eye(n).ravel()]))
        end, monodromy = run.y[:n, -1], run.y[n:, -1].reshape(n, n)
        system = np.zeros((n + 1, n + 1))
        system[:n, :n], system[:n, n] = monodromy - np.eye(n), velocity(0, end)
        system[n, :n] = _jacobian(velocity, x)[0]
        change = np.linalg.lstsq(system, -np.append(end - x, velocity(0, x)[0]))[0]
        size = np.ptp(run.y[:n], axis=1).max()
        if abs(change[n]) > 0.5 * period or size < 1e-6 * np.abs(x).max():
            break
        x, period = x + change[:n], period + float(change[n])
        if np.abs(change[:n]).max() < 1e-7 * size and abs(change[n]) < 1e-7 * period:
            return x, period, monodromy
    raise InputError(_NO_CYCLE)
