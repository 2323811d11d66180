import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from labsync.base.errors import Cancelled, InputError
from labsync.base.phrases import p_text
from labsync.base.places import bundled_files
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Value
from labsync.results.measuring import analyse_trials
from labsync.results.result_records import results_json
from labsync.results.result_text import confidence_text
from labsync.results.run_trials import analyse_runs, leave_out
from labsync.results.statement import statement
from labsync.results.trial import Trial
from labsync.results.trial_traces import broken_at_jumps, trial_noise, trial_traces
from tests.results.made_runs import make_run, true_phi, true_r2


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path / "a.labsync", balanced=True)


def counts(results):
    return [one.n for one in results.comparisons]


def test_a_run_gives_each_trials_r2_without_its_settling(run):
    output = json.loads(json.dumps(results_json(analyse_runs([run])), allow_nan=False))
    assert len(output["trials"]) == 9
    for trial in output["trials"]:
        assert trial["r2"] == pytest.approx(true_r2(trial["pair"], trial["condition"]), abs=0.003)
        assert (trial["amplitude_v"], trial["simulated"]) == (0.05, True)
    assert [(one["a"], one["b"], one["n"], one["t"] > 0) for one in output["comparisons"]] == [
        ("uncorrelated", "common", 3, True),
        ("uncorrelated", "none", 3, True),
        ("common", "none", 3, True),
    ]
    assert output["warnings"] == []
    assert "higher with uncorrelated noise than with common noise" in output["statement"][0]


def test_a_flagged_channel_takes_its_pair_out_with_the_reason(tmp_path):
    results = analyse_runs([make_run(tmp_path / "a.labsync", dead=[(3, "common")], balanced=True)])
    assert counts(results) == [2, 2, 2]
    assert results.warnings == ("E3–E4 is left out of the tests at 50 mV: E3 is flat.",)
    assert "Caution: 1 pair is left out (E3 is flat)" in statement(results)[0]


def test_a_stopped_run_gives_its_complete_trials_and_tells_what_happened(tmp_path):
    path = make_run(tmp_path / "a.labsync", stopped=True, note="Bubbles", clipped=2)
    results = analyse_runs([path])
    assert {row.condition for row in results.trials} == {"none", "common"}
    for expected in ("was stopped", "1 incomplete trial", "12 noise samples were clipped"):
        assert expected in " ".join(results.warnings)
    assert results.notes == ("Note at 2 s: Bubbles",)


def test_repeats_on_one_cell_are_averaged_and_another_cell_adds_pairs(run, tmp_path):
    repeated = analyse_runs([run, make_run(tmp_path / "b.labsync", shift=0.3)])
    assert counts(repeated) == [3, 3, 3]
    expected = (true_r2(2, "uncorrelated") + true_r2(2, "uncorrelated", 0.3)) / 2
    assert repeated.means[0].by_pair[2] == pytest.approx(expected, abs=0.003)
    assert "averaged" in repeated.notes[0]
    wider = analyse_runs([run, make_run(tmp_path / "c.labsync", cell="other")])
    assert counts(wider) == [6, 6, 6]
    assert len(set(wider.labels.values())) == 6


def test_pooling_unlike_noise_is_warned_of(tmp_path):
    white = bundled_files("protocols")["quick"].read_text(encoding="utf-8")
    slow = white.replace("[noise]", '[noise]\ncorrelation_time = "1 s"')
    runs = [
        make_run(tmp_path / f"{len(text)}.labsync", protocol_text=text, balanced=True)
        for text in (white, slow)
    ]
    (warning,) = analyse_runs(runs).warnings
    assert "correlation time" in warning


def test_a_copy_of_a_run_counts_once(run, tmp_path):
    results = analyse_runs([run, shutil.copy(run, tmp_path / "copy.labsync")])
    assert len(results.trials) == 9
    assert "counts once" in results.notes[0]


def test_simulated_and_measured_runs_are_never_pooled(run, tmp_path):
    with pytest.raises(InputError, match="never pooled"):
        analyse_runs([run, make_run(tmp_path / "b.labsync", simulated=False)])


def test_leaving_a_pair_out_is_recorded_and_reversible(run):
    before = analyse_runs([run])
    without = leave_out(before, 2, "A bubble")
    assert counts(without) == [2, 2, 2]
    assert analyse_runs([run]) == without
    assert "A bubble" in without.warnings[0]
    assert leave_out(without, 2, None) == analyse_runs([run]) == before
    with pytest.raises(InputError, match="reason"):
        leave_out(before, 2, " ")


def test_an_analysis_can_be_cancelled(run):
    def cancel(share, doing):
        if share > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        analyse_runs([run], progress=cancel)


def sine_trial(second_hz, noise=np.zeros_like):
    currents = np.sin(2 * np.pi * np.outer(np.arange(8000) / 20, [0.503, second_hz]))

    def read(start, stop):
        return currents[start:stop], noise(currents[start:stop])

    return Trial("file", 1, "A–B", ("A", "B"), "none", None, 20.0, len(currents), read)


@pytest.mark.parametrize(
    ("trial", "warning"),
    [
        (sine_trial(0.503), "Locked"),
        (sine_trial(0.55), "Far from locking"),
        (replace(sine_trial(0.52, lambda currents: None), condition="common"), "band-pass"),
    ],
)
def test_doubtful_trials_get_a_warning(trial, warning):
    (given,) = analyse_trials([trial], About("file")).warnings
    assert warning in given


@pytest.mark.parametrize(("seconds", "warnings"), [(1200, 1), (400, 0)])
def test_a_pair_that_wavers_but_never_slips_is_locked_if_the_trial_is_long(seconds, warnings):
    time = np.arange(20 * seconds) / 20
    currents = np.sin(np.pi * 1.006 * time[:, None] + np.outer(np.sin(0.2 * time), [0, 0.7]))
    trial = replace(
        sine_trial(0.503),
        samples=len(time),
        read=lambda start, stop: (currents[start:stop], 0 * currents[start:stop]),
    )
    given = analyse_trials([trial], About("file")).warnings
    assert [text[:6] for text in given] == ["Locked"] * warnings


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("D0025", [(0.11785, 0.907985), (1.06534, 0.306108), (0.92549, 0.371571)]),
        ("D005", [(2.53793, 0.019139), (6.06801, 0.000005), (2.37555, 0.027121)]),
    ],
)
def test_the_papers_pairs_give_the_known_statistics(shared_data, name, expected):
    table = np.loadtxt(shared_data / "measured" / f"{name}-Values.txt")
    names = ("uncorrelated", "common", "none")
    values = [Value(pair, names[k], r2) for (pair, k), r2 in np.ndenumerate(table)]
    tests = [one.test for one in analyse_values(values, About(name)).comparisons]
    np.testing.assert_allclose([(test.t, test.p) for test in tests], expected, atol=6e-6)


def test_holm_is_within_an_amplitude_and_one_baseline_serves_all():
    random = np.random.default_rng(0)
    kinds = [("none", 0.0), ("common", 0.025), ("common", 0.05), ("correlation 0.5", 0.05)]
    values = [Value(k, name, random.random(), volts) for name, volts in kinds for k in range(5)]
    weak, *strong = analyse_values(values, About("")).comparisons
    assert (weak.a, weak.b, weak.n, weak.p_holm) == ("common", "none", 5, weak.test.p)
    assert len(strong) == 3
    assert min(one.p_holm for one in strong) == min(1, 3 * min(one.test.p for one in strong))


def test_missing_values_and_impossible_tests_are_put_into_words():
    columns = {
        "uncorrelated": [0.7, 0.8, 0.9],
        "common": [0.6, 0.5, None],
        "none": [0.5, None, None],
    }
    values = [Value(k + 1, name, r2) for name in columns for k, r2 in enumerate(columns[name])]
    results = analyse_values(values, About(""))
    dropped, single, _ = results_json(results)["comparisons"]
    assert (dropped["n"], dropped["mean_a"]) == (2, 0.75)
    assert "pair 3" in dropped["remark"]
    assert (single["t"], single["p"], single["p_holm"]) == (None, None, None)
    assert "only one pair" in statement(results)[0]


def test_certainty_is_never_printed():
    assert p_text(3e-12) == "3.00e-12"
    assert [confidence_text(p) for p in (1e-9, 0.0501, 0.5)] == [">99.9 %", "94.9 %", "50 %"]


def test_traces_show_what_was_measured(run):
    trial = analyse_runs([run]).trials[2].trial
    traces = trial_traces(trial)
    np.testing.assert_allclose(traces.phi, true_phi(3, "uncorrelated"), atol=0.06)
    np.testing.assert_allclose(np.ptp(traces.currents_a, axis=0), 4e-5, rtol=0.03)
    np.testing.assert_allclose(traces.synchronized_s, [traces.time_s[[0, -1]]])
    time_s, noise = trial_noise(trial, 10, 30)
    assert (time_s[0], noise.shape) == (10, (1000, 2))
    assert noise.std() == pytest.approx(0.05, rel=0.1)


def test_a_plotted_phase_runs_off_the_edge_and_breaks():
    times, values = broken_at_jumps(np.array([0.0, 1.0]), np.array([3.0, 4.0]))
    np.testing.assert_allclose(values, [3, 4, np.nan, 3 - 2 * np.pi, 4 - 2 * np.pi])
    np.testing.assert_allclose(times[[0, 1, 3, 4]], [0, 1, 0, 1])
