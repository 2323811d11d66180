"""From a case to the ensemble that simulates it."""

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.models import phase
from labsync.models.ensemble import Ensemble
from labsync.models.janus import janus_networks
from labsync.models.simd.lanes import padded
from labsync.models.stuart_landau import Pair, StuartLandauEnsemble
from labsync.models.two_layer import TwoLayerEnsemble
from labsync.theory.cases import Case
from labsync.theory.table_parameters import Table, as_list, as_matrix

_MOST_OSCILLATORS = 10_000_000
_MOST_SENSITIVITY_VALUES = 1024


def build_ensemble(case: Case) -> Ensemble:
    return _BUILDERS[case.model](case)


def _all_lanes(case: Case) -> int:
    """A kernel computes all its lanes at the same cost, so each counts as a realization."""
    return padded(case["realizations"])


def _refuse_large(oscillators: int) -> None:
    if oscillators > _MOST_OSCILLATORS:
        raise InputError(
            f"That makes {oscillators:,} oscillators over all realizations; the limit is "
            f"{_MOST_OSCILLATORS:,}. Use fewer of either."
        )


def phase_network(case: Case) -> phase.Network:
    network, frequencies = case["network"], case["frequencies"]
    sizes = {"oscillators": case["oscillators"]} if case["oscillators"] else {}
    if isinstance(network, Table):
        sizes["network"] = len(as_matrix(network, "network"))
    if isinstance(frequencies, Table):
        sizes["frequencies"] = len(as_list(frequencies, "frequencies"))
    count = max(sizes.values(), default=2)
    if len(set(sizes.values())) > 1 or count < 2:
        told = ", ".join(f"{size} by the {name}" for name, size in sizes.items())
        raise InputError(f"The number of oscillators is {told}. Make it one number, 2 or more.")
    _refuse_large(count * padded(case["realizations"]))
    even = np.linspace(0.5, -0.5, count) * case["detuning"]
    omega = frequencies.values.ravel() if isinstance(frequencies, Table) else even
    if isinstance(network, Table):
        return phase.matrix_network(omega, case["coupling"], network.values)
    build = phase.ring_network if network == "ring" else phase.global_network
    return build(omega, case["coupling"])


def _phase(case: Case) -> Ensemble:
    given = case["sensitivity"]
    if isinstance(given, Table):
        sensitivity = as_list(given, "sensitivity")
        if len(sensitivity) > _MOST_SENSITIVITY_VALUES:
            raise InputError(f"sensitivity ({given}): give at most {_MOST_SENSITIVITY_VALUES}.")
    else:
        sensitivity = phase.COSINE if given == "cosine" else phase.CONSTANT
    return _on_network(case, phase_network(case), sensitivity, _all_lanes(case))


def _janus(case: Case) -> Ensemble:
    if case["degree"] >= case["nodes"]:
        raise InputError(f"nodes: a network of degree {case['degree']} needs more nodes than that.")
    _refuse_large(2 * case["nodes"] * padded(case["realizations"]))
    names = "realizations", "nodes", "coupling", "beta", "detuning", "degree"
    networks = janus_networks(case.structure_rng(), *(case[name] for name in names))
    return _on_network(case, networks, phase.CONSTANT, case["realizations"])


def _on_network(case: Case, network: phase.Network, sensitivity: Floats, count: int) -> Ensemble:
    return phase.PhaseEnsemble(
        network, case.noise, case.noise_rng(), count, sensitivity, case["step"]
    )


def _stuart_landau(case: Case) -> Ensemble:
    pair = Pair(case["alpha"], case["second_alpha"], case["shear"], case["coupling"])
    return StuartLandauEnsemble(
        pair, int(case["force"]), case.noise, case.noise_rng(), _all_lanes(case), case["step"]
    )


def two_layer_frequencies(case: Case) -> Floats:
    """(draws, oscillators), each draw in rising order."""
    _refuse_large(case["realizations"] * case["oscillators"])
    draws = case.structure_rng().standard_cauchy((case["realizations"], case["oscillators"]))
    return np.sort(float(case["width"]) * draws, axis=1)


def _two_layer(case: Case) -> Ensemble:
    rest = case["pair_coupling"], case["detuning"], case["step"]
    frequencies = two_layer_frequencies(case)
    return TwoLayerEnsemble(frequencies, case["coupling"], case.noise, case.noise_rng(), *rest)


_BUILDERS = {
    "phase": _phase,
    "janus": _janus,
    "stuart-landau": _stuart_landau,
    "two-layer": _two_layer,
}
