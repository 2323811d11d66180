import numpy as np
import pytest

from labsync.models.nickel_locking import natural_frequencies_hz
from labsync.protocol.schema import Pairing
from labsync.rig.backends import load_profile
from labsync.rig.simulated.cell import SimulatedCell, cell_gammas
from labsync.rig.simulated.pairing import own_pairs
from labsync.rig.simulated.settings import CellSettings

QUIET = CellSettings(measurement_noise="0 A", drift="0 %")


def unwrapped_phases(currents):
    from scipy.signal import hilbert

    return np.unwrap(np.angle(hilbert(currents - currents.mean(axis=0), axis=0)), axis=0)[
        2000:-2000
    ]


def test_block_sizes_change_nothing():
    potentials = 1.1 + 0.05 * np.random.default_rng(0).standard_normal((9000, 3))
    whole, in_parts = (SimulatedCell(CellSettings(), 3, 200, seed=4) for _ in range(2))
    parts = [in_parts.respond(part) for part in np.split(potentials, [1, 3999, 4001])]
    assert np.array_equal(np.concatenate(parts), whole.respond(potentials))


def test_frequencies_have_the_spread_of_the_profile():
    frequencies = natural_frequencies_hz(cell_gammas(QUIET, 300, seed=2), 1.1)
    assert frequencies.mean() == pytest.approx(0.5, rel=0.003)
    assert frequencies.std() / frequencies.mean() == pytest.approx(0.01, rel=0.15)


def test_a_fixed_cell_does_not_follow_the_runs_seed():
    fixed = CellSettings(seed=3)
    assert np.array_equal(cell_gammas(fixed, 4, 1), cell_gammas(fixed, 4, 2))
    assert not np.array_equal(cell_gammas(QUIET, 4, 1), cell_gammas(QUIET, 4, 2))


def test_drift_has_its_size():
    cell = SimulatedCell(CellSettings(drift="0.1 %"), 32, 200, seed=0)
    shifts = np.log([cell.gammas_at(time_s) for time_s in np.linspace(0, 1e6, 500)])
    assert shifts.std(axis=0).mean() * 0.87 / 0.7 == pytest.approx(0.001, rel=0.1)


def test_faults_begin_at_their_time():
    faults = [
        {"electrode": 1, "kind": "dead", "after": "5 s"},
        {"electrode": 2, "kind": "saturated"},
    ]
    cell = SimulatedCell(CellSettings(faults=faults), 3, 200, seed=0)
    currents = cell.respond(np.full((2000, 3), 1.1))
    assert currents[:1000, 0].min() > 2e-4 > 2e-6 > np.abs(currents[1000:, 0]).max()
    assert currents[:, 1].max() == 0.32e-3 < currents[:, 2].max()


@pytest.mark.parametrize(("coupling", "locked"), [(0.8, False), (1.25, True)])
def test_its_own_pairs_slip_below_the_critical_coupling_and_lock_above(coupling, locked):
    profile = load_profile("simulated").value
    pairs = own_pairs(profile, Pairing(count=6, coupling=coupling), 1.1, seed=5)
    cell = SimulatedCell(profile.cell, 25, 200, seed=5)
    cell.connect(pairs)
    phases = unwrapped_phases(cell.respond(np.full((200_000, 25), 1.1))[80_000:])
    turns = [np.ptp(np.diff(phases[:, pair.columns])) / (2 * np.pi) for pair in pairs]
    assert [turn < 1 for turn in turns] == [locked] * 6
