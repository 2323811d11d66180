"""A simulated cell pairs and wires itself, from its own equations."""

from dataclasses import replace

import numpy as np

from labsync.analysis.grouping import choose_groups
from labsync.base.arrays import Floats
from labsync.base.errors import RunError
from labsync.models.nickel import REFERENCE_POTENTIAL_V
from labsync.models.nickel_locking import (
    critical_network_ohm,
    critical_resistances_ohm,
    natural_frequencies_hz,
)
from labsync.protocol.schema import Pairing
from labsync.protocol.steps import Group
from labsync.rig.profile import Profile
from labsync.rig.simulated.cell import cell_gammas
from labsync.rig.simulated.waveform import Waveform


def own_pairs(profile: Profile, pairing: Pairing, potential_v: float, seed: int) -> list[Group]:
    """The groups that a survey would choose, each at its share of its critical coupling."""
    gammas = cell_gammas(profile.cell, profile.electrodes, seed)
    frequencies = natural_frequencies_hz(gammas, potential_v)
    if np.isnan(frequencies).any():
        # The run then shows what such a potential gives: channels that do not oscillate.
        potential_v = REFERENCE_POTENTIAL_V
        frequencies = natural_frequencies_hz(gammas, potential_v)
    count, capacity = max(pairing.count), profile.pair_capacity
    chosen = choose_groups(frequencies, pairing.size, pairing.frequency_gap, count, capacity)
    groups = [
        Group(number, tuple(column + 1 for column in columns), None, pairing.weights(number))
        for number, columns in enumerate(chosen, start=1)
    ]
    if not pairing.coupling:
        return groups
    if pairing.size == 2 and not groups[0].weights:
        first, second = np.array(chosen).T
        critical = critical_resistances_ohm(gammas[first], gammas[second], potential_v)
    else:
        networks = [(gammas[group.columns], _matrix(group)) for group in groups]
        critical = np.array([critical_network_ohm(*one, potential_v) for one in networks])
    critical *= Waveform(profile.cell).gain
    if not np.isfinite(critical).all():
        raise RunError(
            "Some pairs of this simulated cell have no critical coupling. Bring the "
            "protocol's frequency_gap and the profile's frequency_spread nearer to 1 %."
            if pairing.size == 2
            else "Some groups of this simulated cell lock at no coupling, or at any. Choose "
            "another network, or list [[groups]] with their resistances."
        )
    return [
        replace(group, cross_ohm=float(f"{ohm / pairing.coupling:.4g}"))
        for group, ohm in zip(groups, critical, strict=True)
    ]


def _matrix(group: Group) -> Floats:
    return np.array(group.weights) if group.weights else 1 - np.eye(len(group.electrodes))
