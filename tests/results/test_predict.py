import json

import numpy as np
import pytest

import labsync
from labsync.base.errors import InputError
from labsync.experiment.launch import start_experiment
from labsync.report.prediction import write_prediction
from labsync.results.predict.prediction import crossings, next_amplitude_v, predict
from labsync.results.predict.prediction_text import prediction_json
from labsync.results.recordings.roles import Assignment
from tests.analysis.imperfect_rig import Inputs, record
from tests.analysis.known_networks import RATE_HZ, oscillators, wiring
from tests.experiment import cells

PROFILE = cells.profile_with(electrodes=8)


def recorded(folder, **changes):
    protocol = cells.protocol_with(pairing__method="auto", pairing__count=2, **changes)
    return cells.finished(start_experiment(protocol, PROFILE, out=folder, seed=31))


@pytest.fixture(scope="module")
def prediction(tmp_path_factory):
    return predict(recorded(tmp_path_factory.mktemp("runs"), noise__amplitudes=["25 mV", "90 mV"]))


def test_the_sensitivity_is_the_adjoint_solution(prediction):
    correlations, sizes = cells.against_adjoint(prediction, cells.true_gammas(PROFILE, 31), 1.1)
    assert correlations.min() > 0.95
    assert sizes == pytest.approx(1, abs=0.25)


def test_weak_noise_foretells_that_common_noise_wins_when_strong(prediction):
    assert prediction.keeps_amplitudes
    assert prediction.crossings[-1].leader == "common"
    assert 0.03 < prediction.crossings[-1].amplitude_v < 0.09
    assert 0.025 < prediction.valid_to_v < 0.1
    for check in prediction.checks:
        assert check.fitted == (check.amplitude_v == 0.025)
        if check.amplitude_v < prediction.valid_to_v:
            assert check.predicted == pytest.approx(check.measured, abs=0.05)


def test_the_report_and_the_json(prediction, tmp_path):
    write_prediction(prediction, tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert page.count("data:image/") == 2
    assert "too strong for a phase model" in page
    kept = json.loads(json.dumps(prediction_json(prediction), allow_nan=False))
    assert kept["r2"]["common"] == prediction.r2["common"].tolist()


def test_a_locked_pair_stays_locked_and_is_doubted(tmp_path):
    changes = {"noise__amplitudes": "25 mV", "noise__conditions": "uncorrelated"}
    locked = predict(recorded(tmp_path, pairing__coupling=3, **changes))
    assert locked.checks[0].predicted == pytest.approx(locked.checks[0].measured, abs=0.03)
    assert ["all the way round" in warning for warning in locked.warnings] == [True]


def test_a_run_without_noise_is_refused(tmp_path):
    with pytest.raises(InputError, match="under noise"):
        predict(recorded(tmp_path, noise__conditions="none", schedule__trial="1 min"))


def test_crossings_and_the_next_amplitude_of_a_known_curve():
    volts = np.linspace(0, 0.1, 101)
    advantage = 40 * volts * (0.06 - volts)
    (crossing,) = crossings(volts, advantage)
    assert (crossing.amplitude_v, crossing.leader) == (pytest.approx(0.06, abs=2e-4), "common")
    assert next_amplitude_v(volts, advantage, [0.01], 0.08) == pytest.approx(0.03, abs=1e-3)
    assert not 0.025 < next_amplitude_v(volts, advantage, [0.03], 0.08) < 0.036
    assert 0.07 < next_amplitude_v(volts, -volts, [0.01], 0.08) <= 0.08


def test_an_outside_recording_of_a_peaked_pair_is_predicted_within_its_intervals(tmp_path):
    """The truths are from 43 h of the nickel model for each point, ± 0.003."""
    currents, noise, _ = record("uncorrelated", 0.025, inputs=Inputs(peakedness=1.4), seconds=1200)
    np.save(path := tmp_path / "pair.npy", np.hstack([currents, noise]))
    found = predict(path, Assignment(currents=["1", "2"], noise=["3", "4"], rate_hz=200.0))
    for band, truths in (
        (found.r2_intervals["uncorrelated"], [0.680, 0.698]),
        (found.r2_intervals["common"], [0.657, 0.675]),
        (found.lead, [0.023, 0.023]),
    ):
        for volts, truth in zip((0.025, 0.05), truths, strict=True):
            low, high = (np.interp(volts, found.amplitudes_v, x) for x in (band.low, band.high))
            assert truth - 0.08 < low < truth < high < truth + 0.08
    assert [link.verdict for link in found.networks[0].links] == ["coupled"] * 2
    write_prediction(found, tmp_path / "p.html")


def test_the_wiring_of_an_outside_array_is_found_without_any_noise_column(tmp_path):
    weights = wiring("directed ring", 4)
    np.save(path := tmp_path / "array.npy", oscillators(weights))
    found = labsync.predict(path, rate_hz=RATE_HZ, group="all", report=tmp_path / "p.html")
    assert "column 1 → column 4" in found.notes[-1]
    assert (found.json["pairs"], found.valid_to_v) == ([], None)
    assert (found.links["verdict"] == "coupled").sum() == 4
    assert (tmp_path / "p.html").read_text(encoding="utf-8").count("data:image/") == 1
