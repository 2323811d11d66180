import math

import numpy as np
import pytest
from scipy import stats

from labsync.base.errors import InputError
from labsync.experiment.launch import start_experiment
from labsync.experiment.survey.survey_values import ElectrodeSurvey, Survey
from labsync.models.nickel_locking import natural_frequencies_hz
from labsync.planning import plan_text
from labsync.planning.pairs_needed import plan_pairs
from labsync.planning.pilot import plan_from_pilot
from labsync.planning.pilot_rehearsal import rehearse_like_pilot
from labsync.planning.rehearsal import rehearsal_rig, rehearse
from labsync.planning.rehearsal_cell import CellTask, rehearse_cell
from labsync.protocol.schema import load_protocol
from labsync.results.run_trials import analyse_runs
from labsync.rig.simulated.cell import cell_gammas
from tests.experiment import cells


def small(**changes):
    limits = {"noise__amplitudes": "100 mV", "schedule__trial": "2 min", "pairing__count": 4}
    return cells.protocol_with("quick", **limits | changes), cells.profile_with()


@pytest.fixture(scope="module")
def pilot(tmp_path_factory):
    return cells.finished(start_experiment(*small(), out=tmp_path_factory.mktemp("runs"), seed=21))


def test_a_rehearsal_is_the_run_of_the_same_seed(pilot):
    protocol, profile = (document.value for document in small())
    (rehearsed,) = rehearse_cell(CellTask(protocol, rehearsal_rig(profile, protocol), (21,)))
    (scatter,) = rehearsed.scatters
    for one, real in zip(rehearsed.comparisons, analyse_runs([pilot]).comparisons, strict=True):
        assert (one.a, one.b, one.n) == (real.a, real.b, 4)
        assert one.mean_a == pytest.approx(real.mean_a, abs=1e-3)
        assert scatter.differences(one.a, one.b).mean() == pytest.approx(real.difference, abs=1e-3)


def test_a_pilot_gives_its_own_effect_and_spread(pilot):
    first, second = analyse_runs([pilot]).means[:2]
    differences = np.subtract(list(first.by_pair.values()), list(second.by_pair.values()))
    plan = plan_from_pilot([pilot], power=0.9).headline
    assert (plan.effect, plan.sd) == pytest.approx((differences.mean(), differences.std(ddof=1)))
    assert plan.pairs_needed == plan_pairs(plan.effect, plan.sd, 0.9).pairs_needed
    assert (plan.pairs_needed_cautious is None) == (stats.ttest_1samp(differences, 0).pvalue > 0.05)


def test_rehearsals_repeat_with_their_seed_and_take_one_amplitude():
    protocol, _ = small(noise__amplitudes=["1 mV", "100 mV"], pairing__count=[2, 3])
    documents = protocol, cells.profile_with(limits__max_pairs=2)
    first, again = (
        rehearse(*documents, rehearsals=3, seed=5, amplitude_v=0.1, workers=1) for _ in range(2)
    )
    assert first == again
    assert [(one.amplitude_v, one.n) for one in first.comparisons] == [(0.1, 3)] * 3
    assert all(one.power_low <= one.power <= one.power_high for one in first.comparisons)
    assert len(plan_text.power_table(first)[1]) == len(plan_text.schedule_table(first)[1]) == 3


def test_a_protocol_is_rehearsed_with_what_the_pilot_showed(pilot):
    protocol, profile = small(pairing__count=12, test__compare=["common", "none"])
    found = rehearse_like_pilot(protocol, profile, [pilot], rehearsals=300, seed=1)
    one, real = found.headline, analyse_runs([pilot]).comparisons[2]
    assert (one.a, one.b, one.n) == (real.a, real.b, 12) == ("common", "none", 12)
    assert (one.effect, one.effect / one.sd) == pytest.approx(
        (real.difference, real.test.effect_size)
    )
    critical, shift = stats.t.isf(0.025, 11), abs(real.test.effect_size) * 12**0.5
    for power in (one.power, found.declared.power):
        assert power == pytest.approx(stats.nct.sf(critical, 11, shift), abs=0.08)
    with pytest.raises(InputError, match="any of the protocol's amplitudes"):
        rehearse_like_pilot(*small(noise__amplitudes="10 mV"), [pilot])


def test_plan_writes_the_cheapest_design_for_the_comparison_that_is_asked(pilot, cli, tmp_path):
    found = cli.json("plan", pilot, "--compare", "Common,none", "--write", "next.toml")
    written, design = load_protocol(tmp_path / "next.toml").value, found["cheapest"]
    assert written.test.compare == (found["a"], found["b"]) == ("common", "none")
    assert written.pair_counts == (design["most_pairs"],)
    assert written.schedule.trial_of("none") == design["trial_b_s"]
    assert "--replace" in cli("plan", pilot, "--write", "next.toml", expect=2).stderr


def test_a_survey_gives_the_cell_its_frequency_gaps():
    hertz = [0.700, 0.707, None, 0.695]
    electrodes = [
        ElectrodeSurvey(n, f, flag=None if f else "is flat") for n, f in enumerate(hertz, 1)
    ]
    survey = Survey(1.1, tuple(electrodes), ())
    rig = rehearsal_rig(cells.profile_with().value, cells.protocol_with().value, survey)
    model = natural_frequencies_hz(cell_gammas(rig.cell, rig.electrodes, 0), 1.1)
    assert model / model[0] == pytest.approx([1, 0.707 / 0.7, 0.695 / 0.7], abs=5e-4)


@pytest.mark.parametrize(
    "bad",
    [(0, 1), (math.nan, 1), (1, 0), (1, math.inf), (1e-9, 1), (1, 1, 80), (1, 1, 0.8, math.nan)],
)
def test_impossible_plans_are_refused(bad):
    with pytest.raises(InputError):
        plan_pairs(*bad)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"rehearsals": 0}),
        ({}, {"amplitude_v": 0.3}),
        ({}, {"compare": ("common", "correlation 0.5")}),
        ({"noise__conditions": "none"}, {}),
        ({"pairing__count": 1}, {}),
    ],
)
def test_pointless_rehearsals_are_refused(changes, options):
    with pytest.raises(InputError):
        rehearse(*small(**changes), **options)
