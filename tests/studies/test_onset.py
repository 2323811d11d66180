import math

import numpy as np
import pytest

from labsync.base.errors import Cancelled, InputError
from labsync.report.preparation import preparation_sections
from labsync.storage.run_reader import RunReader
from labsync.studies.check import check_protocol
from labsync.studies.onset import read_onset, start_onset
from labsync.studies.results import analyse_runs
from labsync.studies.runs import follow, resume_run, start_experiment
from labsync.studies.survey_types import OnsetSettings, SurveySettings
from tests.studies import cells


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
