import math
import tomllib

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.experiment.survey.frequencies import (
    read_scan,
    read_survey,
    scan_potentials,
    start_survey,
)
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.experiment.survey.onset import read_onset
from labsync.experiment.survey.survey_values import SurveySettings
from labsync.protocol.schema import load_protocol
from labsync.protocol.steps import Pair
from tests.experiment import cells


def test_a_survey_scans_measures_flags_and_pairs(tmp_path):
    faults = [{"electrode": 2, "kind": "dead"}, {"electrode": 5, "kind": "saturated"}]
    profile = cells.profile_with(electrodes=8, cell__faults=faults)
    settings = SurveySettings(scan_v=(1.0, 1.12))
    run_file = cells.finished(start_survey(profile, settings, out=tmp_path, seed=3))
    survey = read_survey(run_file)
    assert [point.oscillating for point in read_scan(run_file).points] == [0, 6]
    assert survey.potential_v == 1.12
    assert [one.electrode for one in survey.electrodes if one.flag] == [2, 5]
    errors = cells.frequency_errors(survey, cells.true_gammas(profile, 3))
    assert np.abs(np.delete(errors, [1, 4])).max() < 5e-4
    assert sorted(e for pair in survey.pairs for e in pair.electrodes) == [1, 3, 4, 6, 7, 8]
    with pytest.raises(InputError, match="holds no onset"):
        read_onset(run_file)


@pytest.mark.parametrize(
    "bad",
    [
        {"potential_v": 9},
        {"potential_v": math.nan},
        {"scan_v": (1, 5)},
        {"duration_s": math.inf},
        {"frequency_gap": -1},
        {"count": 0},
    ],
)
def test_bad_settings_start_nothing(tmp_path, bad):
    with pytest.raises(InputError):
        start_survey(cells.profile_with(), SurveySettings(**bad), out=tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_scan_goes_either_way_and_is_bounded():
    assert scan_potentials(1.0, 1.06, 0.02) == (1.0, 1.02, 1.04, 1.06)
    assert scan_potentials(1.2, 1.1, 0.1) == (1.2, 1.1)
    for step_v in (0, -0.1, 1e-9):
        with pytest.raises(InputError):
            scan_potentials(1, 1.2, step_v)


def test_pairs_go_into_a_protocol_that_keeps_its_comments():
    pairs = [Pair(1, (3, 9), 6800.0), Pair(2, (1, 2), None)]
    text = with_pairs(load_protocol("paper").text, pairs, 1.12)
    assert "# standard deviation of each sample" in text
    table = tomllib.loads(text)
    assert table["potential"] == "1.12 V"
    assert table["pairs"] == [
        {"electrodes": [3, 9], "cross_resistance": "6.8 kohm"},
        {"electrodes": [1, 2], "cross_resistance": "open"},
    ]
