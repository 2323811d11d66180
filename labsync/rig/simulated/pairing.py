"""A simulated cell pairs and wires itself, from its own equations."""

import numpy as np

from labsync.analysis.matching import match_pairs
from labsync.base.errors import RunError
from labsync.models.nickel import REFERENCE_POTENTIAL_V
from labsync.models.nickel_locking import critical_resistances_ohm, natural_frequencies_hz
from labsync.protocol.schema import Pairing
from labsync.protocol.steps import Pair
from labsync.rig.profile import Profile
from labsync.rig.simulated.cell import cell_gammas
from labsync.rig.simulated.waveform import Waveform


def own_pairs(profile: Profile, pairing: Pairing, potential_v: float, seed: int) -> list[Pair]:
    """The pairs nearest to the wanted gap, each at the wanted share of its critical coupling."""
    gammas = cell_gammas(profile.cell, profile.electrodes, seed)
    frequencies = natural_frequencies_hz(gammas, potential_v)
    if np.isnan(frequencies).any():
        # The run then shows what such a potential gives: channels that do not oscillate.
        potential_v = REFERENCE_POTENTIAL_V
        frequencies = natural_frequencies_hz(gammas, potential_v)
    chosen = match_pairs(
        frequencies, pairing.frequency_gap, max(pairing.count), profile.pair_capacity
    )
    ohms: list[float | None] = [None] * len(chosen)
    if pairing.coupling:
        first, second = np.array(chosen).T
        critical = critical_resistances_ohm(gammas[first], gammas[second], potential_v)
        critical *= Waveform(profile.cell).gain
        if not np.isfinite(critical).all():
            raise RunError(
                "Some pairs of this simulated cell have no critical coupling. Bring the "
                "protocol's frequency_gap and the profile's frequency_spread nearer to 1 %."
            )
        ohms = [float(f"{value / pairing.coupling:.4g}") for value in critical]
    return [Pair(n + 1, (a + 1, b + 1), ohms[n]) for n, (a, b) in enumerate(chosen)]
