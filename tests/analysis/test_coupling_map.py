import numpy as np
import pytest

from labsync.analysis.coupling_map import infer_coupling
from labsync.analysis.phase_fit import Stretch
from tests.analysis.known_networks import RATE_HZ, oscillators, wiring


def inferred(weights, **options):
    currents = oscillators(weights, **options)
    return infer_coupling([Stretch(currents, 0 * currents, RATE_HZ, 0.5)])


@pytest.mark.parametrize("name", ["directed ring", "chain", "star"])
def test_the_links_are_found_and_no_indirect_one(name):
    weights = wiring(name, 5)
    found = inferred(weights)
    assert not (found.coupled & (weights == 0)).any()
    assert found.coupled.sum() >= 0.75 * weights.sum()
    assert np.median(found.strength[found.coupled]) == pytest.approx(0.01, rel=0.15)
    assert not (found.uncoupled & (weights > 0)).any()


def test_electrodes_that_only_drift_are_not_coupled():
    assert not inferred(wiring("none", 6), drift=0.01, spread=0.01, jitter=0.002).coupled.any()


def test_a_locked_group_is_undecided_rather_than_wrong():
    weights = wiring("chain", 5)
    found = inferred(weights, pull=0.5, spread=0.005, jitter=0.001)
    assert not (found.coupled & (weights == 0)).any()
    assert not (found.uncoupled & (weights > 0)).any()


def test_too_few_cycles_give_no_map():
    assert inferred(wiring("star", 5), seconds=60) is None
