"""The phase reduction of a nickel electrode, in the lab's units."""

import math
from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.models import nickel
from labsync.models.nickel_cycle import settle
from labsync.models.nickel_kernel import SERIES_RESISTANCE, rates
from labsync.models.reduction import reduce_cycle


@dataclass(frozen=True)
class NickelResponse:
    """dθ/dt = 2π f + g(θ) η + Γ(θ_other − θ)/R_c, for small η and large R_c.

    Phase 0 is the peak of e, which is the trough of the current.
    """

    frequency_hz: float
    phases: Floats
    current_a: Floats
    #: Z as (phases, 2): radians for a unit of e, and for a unit of coverage.
    response: Floats
    sensitivity_rad_per_v_s: Floats
    coupling_rad_ohm_per_s: Floats
    floquet_multiplier: float


def nickel_response(
    gamma: float = nickel.REFERENCE_GAMMA, potential_v: float = nickel.REFERENCE_POTENTIAL_V
) -> NickelResponse:
    """Reduce the cycle of one electrode at a steady potential."""
    v = nickel.model_potential(potential_v)
    cycles = settle(np.array([gamma]), v)
    if math.isnan(cycles.periods[0]):
        raise InputError(
            f"The nickel model does not oscillate at {potential_v:g} V with Γ = {gamma:g}. "
            "With Γ = 0.01 it does from 1.09 V to 1.45 V."
        )
    reduced = reduce_cycle(
        lambda x: rates(x[0], x[1], v, gamma, 0.0),
        cycles.states_at(np.ones(1))[:, 0],
        settle=3 * cycles.periods[0],
    )
    per_second = nickel.TIME_UNITS_PER_SECOND
    per_volt = 1 / (SERIES_RESISTANCE * nickel.VOLTS_PER_UNIT)
    coupling = reduced.coupling(lambda own, other: (other - own) * [[1.0], [0.0]])
    return NickelResponse(
        frequency_hz=per_second / reduced.period,
        phases=reduced.phases,
        current_a=nickel.current_a(np.array(potential_v), reduced.cycle[:, 0]),
        response=reduced.response,
        sensitivity_rad_per_v_s=reduced.sensitivity(lambda x: (per_volt * per_second, 0.0)),
        coupling_rad_ohm_per_s=coupling * nickel.model_coupling(1.0) * per_second,
        floquet_multiplier=reduced.floquet_multiplier,
    )
