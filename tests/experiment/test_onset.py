import math
import queue
import re

import numpy as np
import pytest

from labsync.analysis.locking import STANDARD_OHMS
from labsync.base.errors import Cancelled, InputError
from labsync.base.units import RESISTANCE, parse_quantity
from labsync.engine.engine import run_program
from labsync.engine.orders import Order
from labsync.experiment.check import check_protocol
from labsync.experiment.following import follow
from labsync.experiment.launch import resume_run, start_experiment
from labsync.experiment.protocol_program import play_experiment
from labsync.experiment.survey.onset import read_onset, start_onset
from labsync.experiment.survey.survey_values import OnsetSettings, SurveySettings
from labsync.protocol.steps import Pair
from labsync.protocol.wiring_text import describe_wiring
from labsync.report.preparation import preparation_sections
from labsync.results.run_trials import analyse_runs
from labsync.rig.contract import RigOptions
from labsync.rig.simulated.rig import SimulatedRig
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import create_run_file
from tests.experiment import cells
from tests.samples import header


def test_an_experiment_measures_two_batches_of_pairs_and_resumes_midway(tmp_path):
    protocol = cells.protocol_with(
        noise__rate="50 Hz", noise__amplitudes="20 mV", schedule__trial="5 min", pairing__count=4
    )
    profile = cells.profile_with(electrodes=10, limits__max_pairs=2)
    run = start_experiment(protocol, profile, out=tmp_path, seed=11, speed=3000)

    def stop_in_round_two(_, doing):
        if "onset" in doing and "round 1" not in doing:
            raise Cancelled

    with pytest.raises(Cancelled):
        follow(run, stop_in_round_two)
    run_file = cells.finished(resume_run(run.run_file))

    onset = read_onset(run_file)
    assert np.abs(cells.coupling_errors(onset, cells.true_gammas(profile, 11), 1.1)).max() < 0.1
    with RunReader(run_file) as file:
        assert file.pairs() == onset.pairs
        played = [s.key for s in file.segments() if s.outcome == "valid" and s.kind == "onset"]
        recorded_s = file.sample_count / file.rate_hz
    assert len(played) == len(set(played)) >= 10
    assert recorded_s == pytest.approx(check_protocol(protocol, profile).duration_s, rel=0.4)
    results = analyse_runs([run_file])
    assert [one.n for one in results.comparisons] == [4, 4, 4]
    assert not any("lock" in warning.lower() for warning in results.warnings)
    assert len(preparation_sections(run_file)[0].blocks) == 5


class HandWired(SimulatedRig):
    """Nothing is connected until an operator has read the question."""

    def wire(self, pairs):
        return False

    def operate(self, question):
        found = re.findall(r"E(\d+)–E(\d+): (.*)", question)
        super().wire(
            [Pair(0, (int(a), int(b)), parse_quantity(r, RESISTANCE)) for a, b, r in found]
        )


def test_a_real_cell_is_measured_with_few_rewirings_of_standard_resistors(tmp_path):
    changes = {"noise__rate": "50 Hz", "pairing__count": 2, "pairing__method": "measure"}
    protocol = cells.protocol_with("quick", noise__amplitudes="5 mV", **changes)
    profile, path = cells.profile_with(electrodes=6), tmp_path / "run.labsync"
    create_run_file(path, header(6, protocol.text, profile.text))
    rig, orders, asked = HandWired(profile.value, RigOptions(seed=13)), queue.SimpleQueue(), []

    def operator():
        with RunReader(path) as file:
            if (question := file.live.question) and question not in asked[-1:]:
                asked.append(question)
                rig.operate(question)
                orders.put(Order("confirm", question))

    assert run_program(play_experiment, rig, path, orders, heartbeat=operator).status == "finished"
    onset = read_onset(path)
    assert np.abs(cells.coupling_errors(onset, cells.true_gammas(profile, 13), 1.1)).max() < 0.1
    assert asked[0] == "Remove every cross resistor."
    assert asked[-1] == describe_wiring(onset.pairs)
    assert len(asked) == 1 + 5 + 1
    assert all(probe.ohm in STANDARD_OHMS for pair in onset.found for probe in pair.rounds)


def test_a_phase_like_pair_is_found_and_an_unfit_one_explained(tmp_path):
    profile = cells.profile_with(electrodes=6, cell__faults=[{"electrode": 6, "kind": "dead"}])
    gammas = cells.true_gammas(profile, 12)
    widest = int(gammas[:4].argmin()) + 1, int(gammas[:4].argmax()) + 1
    settings = OnsetSettings(SurveySettings(1.2, rate_hz=50), (widest, (5, 6)), coupling=0.5)
    onset = read_onset(cells.finished(start_onset(profile, settings, out=tmp_path, seed=12)))
    good, unfit = onset.found
    assert abs(cells.coupling_errors(onset, gammas, 1.2)[0]) < 0.1
    assert good.recommended_ohm == pytest.approx(2 * good.critical_ohm, rel=1e-3)
    assert (unfit.critical_ohm, unfit.rounds, unfit.remark) == (None, (), "E6 is flat.")
    assert [pair.cross_ohm for pair in onset.pairs] == [good.standard_ohm]


@pytest.mark.parametrize(
    "bad",
    [
        {"coupling": math.nan},
        {"coupling": 0},
        {"start_ohm": 1},
        {"pairs": ((1, 1),)},
        {"pairs": ((1, 26),)},
        {"pairs": ((1, 2), (2, 1))},
    ],
)
def test_bad_settings_start_nothing(tmp_path, bad):
    with pytest.raises(InputError):
        start_onset(cells.profile_with(), OnsetSettings(**bad), out=tmp_path)
    assert not any(tmp_path.iterdir())
