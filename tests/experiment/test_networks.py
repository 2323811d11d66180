"""From a fresh cell to a network's trials, with nobody at the rig."""

import queue
from dataclasses import replace

import numpy as np
import pytest

from labsync.analysis.grouping import choose_groups
from labsync.engine.engine import run_program
from labsync.experiment.protocol_program import play_experiment
from labsync.experiment.survey.frequencies import read_survey
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.experiment.survey.onset import read_onset
from labsync.models.nickel_locking import critical_network_ohm
from labsync.protocol.schedule import listed_pairs
from labsync.protocol.schema import parse_protocol
from labsync.rig.contract import RigOptions
from labsync.rig.simulated.rig import SimulatedRig
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import create_run_file
from tests.experiment import cells
from tests.samples import header

DETUNINGS = [0.012, 0.004, -0.004, -0.012]


class Unwired(SimulatedRig):
    def wire(self, pairs):
        assert not pairs
        return True


@pytest.fixture
def measured(tmp_path, monkeypatch):
    monkeypatch.setattr("labsync.engine.feedback_loop._keep_the_interpreter_prompt", lambda: None)

    def measured(rig, **changes):
        profile = cells.profile_with(rig, electrodes=4, cell__detunings=DETUNINGS)
        small = {"count": 1, "size": 4, "network": "ring", "method": "measure"}
        keys = {f"pairing__{key}": value for key, value in small.items()}
        keys |= {"noise__rate": "50 Hz", "schedule__trial": "10 s", "schedule__settle": "0 s"}
        protocol, path = cells.protocol_with("network", **keys | changes), tmp_path / "a.labsync"
        made = header(4, protocol.text, profile.text)
        create_run_file(path, replace(made, requested_rate_hz=50.0))
        rig = Unwired(profile.value, RigOptions(seed=7))
        ending = run_program(play_experiment, rig, path, queue.SimpleQueue())
        assert ending.status == "finished", ending.reason
        return protocol, profile, path

    return measured


def test_feedback_finds_a_rings_onset_and_scans_around_it(measured):
    protocol, profile, path = measured("simulated", pairing__coupling=[0, 0.5, 1.25])
    onset = read_onset(path)
    (ring,), (group,) = onset.found, onset.pairs
    assert ring.electrodes == (1, 2, 3, 4)
    truth = critical_network_ohm(cells.true_gammas(profile, 7), np.array(ring.weights), 1.1)
    assert ring.critical_ohm == pytest.approx(truth, rel=0.1)
    with RunReader(path) as run:
        played = {
            t.pair.coupling: t.pair.cross_ohm for t in run.trials() if t.segment.kind == "trial"
        }
    assert played.pop(0) is None
    wanted = {0.5: ring.critical_ohm / 0.5, 1.25: ring.critical_ohm / 1.25}
    assert played == pytest.approx(wanted, rel=1e-3)
    written = parse_protocol(with_pairs(protocol.text, onset.pairs, 1.1)).value
    assert listed_pairs(written) == [group]
    assert written.couplings == pytest.approx((0, 0.4, 1), abs=1e-4)


def test_a_cell_that_ages_as_a_whole_is_fit(measured):
    survey = read_survey(measured("realistic", pairing__coupling=0)[2])
    assert [one.flag for one in survey.electrodes] == [None] * 4
    for one in survey.electrodes:
        assert one.drift_hz_per_s / one.frequency_hz * 600 < -0.01


def test_groups_are_alike_different_and_fastest_first():
    hertz = np.r_[np.random.default_rng(0).normal(0.5, 0.005, 25), np.nan, 0.6]
    groups = choose_groups(hertz, 8, 0.0087, 20, 12)
    assert len(set(map(frozenset, groups))) == len(groups) == 9
    assert len({e for group in groups[:3] for e in group} - {25, 26}) == 24
    assert all((np.diff(hertz[list(group)]) < 0).all() for group in groups)
    assert np.ptp([hertz[list(group)].mean() for group in groups]) < 0.002
