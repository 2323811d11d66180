"""Arrays, single electrodes, scans and controls, against answers known beforehand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from labsync.analysis.group_structure import phase_diffusion
from labsync.report.results import write_results
from labsync.report.scan_figure import scan_figure, scanned
from labsync.results.findings import About
from labsync.results.measuring import analyse_trials
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.result_records import results_json
from labsync.results.trial import Trial
from tests.results.test_design import Stored, analysed, experiment, samples, trial


def array(currents, rate_hz=20.0):
    count = currents.shape[1]
    names = tuple(f"I{k + 1}" for k in range(count))
    read = Stored(currents, np.zeros_like(currents))
    one = Trial(
        "file", 1, "all", names, None, None, rate_hz, len(currents), read, tuple(range(count))
    )
    return analyse_trials([one], About("file"))


def as_json(results):
    return json.loads(json.dumps(results_json(results), allow_nan=False))


def test_an_array_has_its_clusters_its_matrix_and_its_course(tmp_path):
    time_s = np.arange(8000)[:, None] / 20
    hertz = np.array([0.503, 0.503, 0.503, 0.55, 0.55, 0.47])
    angles = 2 * np.pi * hertz * time_s + [0, 0.1, np.pi, 1, 1, 0]
    results = array(np.sin(angles) * [1, 1, 1, 1, 1, 3])
    (row,) = as_json(results)["trials"]
    exact = np.abs(np.exp(1j * angles).mean(axis=1)) ** 2
    assert row["r2"] == pytest.approx(exact.mean(), abs=0.003)
    assert row["clusters"] == [["I1", "I2", "I3"], ["I4", "I5"]]
    assert row["in_phase_clusters"] == [["I1", "I2"], ["I4", "I5"]]
    np.testing.assert_allclose(row["locking_matrix"], hertz[:, None] == hertz, atol=0.03)
    course = row["course"]
    np.testing.assert_allclose(
        course["r2"], np.interp(course["time_s"], time_s[:, 0], exact), atol=0.02
    )
    np.testing.assert_allclose(np.diff(course["phases"][:2], axis=0), 0.1, atol=0.03)
    assert [one["frequency_hz"] for one in row["channels"]] == pytest.approx(hertz, rel=1e-3)
    assert row["channels"][5]["amplitude"] == pytest.approx(3, rel=0.01)
    html = write_results(results, tmp_path).report.read_text(encoding="utf-8")
    assert "Locked together: I1, I2 and I3; I4 and I5." in html


def test_free_electrodes_are_no_cluster_in_a_record_shorter_than_their_beat():
    angles = 2 * np.pi * np.array([0.503, 0.504, 0.504]) * np.arange(2400)[:, None] / 20
    (row,) = array(np.sin(angles)).trials
    assert row.measures.locking_matrix[0][1] > 0.95
    assert row.portrait.clusters == ((1, 2),)


def test_one_electrode_has_a_rhythm_and_a_report_but_no_r2(tmp_path):
    results = array(2 * np.sin(2 * np.pi * 0.503 * np.arange(4000)[:, None] / 20))
    (row,) = as_json(results)["trials"]
    assert (row["r2"], row["frequency_2_hz"], row["locking_matrix"]) == (None, None, None)
    (channel,) = row["channels"]
    assert (channel["frequency_hz"], channel["amplitude"]) == pytest.approx((0.503, 2), rel=0.01)
    assert channel["period_jitter"] < 0.002
    html = write_results(results, tmp_path).report.read_text(encoding="utf-8")
    assert "has no R²" in html
    assert html.count("<img") == 1


def test_phase_diffusion_is_that_of_a_random_walk_despite_drift_wobble_and_noise():
    random, time_s = np.random.default_rng(0), np.arange(400_000) / 10
    walk = np.cumsum(random.normal(0, np.sqrt(2 * 1e-4 / 10), len(time_s)))
    even = np.pi * time_s * (1 + 1e-8 * time_s)
    phase = even + walk + 0.3 * np.sin(even) + random.normal(0, 0.05, len(time_s))
    phase[1000:5000] = np.nan
    assert phase_diffusion(phase, 10.0, 0.5) == pytest.approx(1e-4, rel=0.1)
    assert phase_diffusion(phase[:300], 10.0, 0.5) is None


@pytest.mark.parametrize(("name", "r2"), [("m061011_1.dat", 0.198), ("m092111_1.dat", 0.7291)])
def test_measured_arrays_give_the_peak_to_peak_value(shared_data, name, r2):
    (row,) = array(np.loadtxt(shared_data / "nickel" / name), 200.0).trials
    assert row.r2 == pytest.approx(r2, abs=0.01)
    assert np.nanmean(row.portrait.r2) == pytest.approx(row.r2, abs=0.005)


def test_a_scan_keeps_its_tests_apart_also_in_its_table(tmp_path):
    trials = [
        trial(pair, name, samples(pair + 10 * step, name), coupling=coupling)
        for step, coupling in enumerate([0.8, 0.4])
        for pair in (1, 2)
        for name in ("common", "none")
    ]
    results = analysed(trials)
    output = as_json(results)
    assert [(one["coupling"], one["n"]) for one in output["comparisons"]] == [(0.4, 2), (0.8, 2)]
    assert output["statement"][0].startswith("50 mV, coupling 0.4: ")
    line = scan_figure(results, scanned(results)).axes[0].lines[0]
    expected = [np.mean([results.trials[k].r2 for k in places]) for places in ((4, 6), (0, 2))]
    np.testing.assert_allclose(line.get_xydata(), np.column_stack([[0.4, 0.8], expected]))
    again = analyse_table(write_results(results, tmp_path).trials)
    assert [(one.setting, one.test) for one in again.comparisons] == [
        (one.setting, one.test) for one in results.comparisons
    ]


def test_the_effect_of_order_is_that_of_a_crossover_trial():
    results = analysed(experiment(6))
    rows = results.trials
    differences = np.array([a.r2 - b.r2 for a, b in zip(rows[::2], rows[1::2], strict=True)])
    later, earlier = differences[1::2], differences[::2]
    order = results.controls.order
    assert order.slope == pytest.approx((later.mean() - earlier.mean()) / 2)
    assert order.p == pytest.approx(stats.ttest_ind(later, earlier).pvalue)


def test_pairs_that_keep_time_with_each_other_fail_the_control():
    def together(spread_hz):
        trials = []
        for pair in range(8):
            for name in ("common", "none"):
                read = samples(pair, name)
                angles = 2 * np.pi * (0.507 + spread_hz * pair) * np.arange(4000)[:, None] / 50
                hiss = np.random.default_rng([pair, len(name)]).normal(0, 2e-7, (4000, 2))
                read.currents = 2e-5 * np.sin(angles) + read.noise / 1e3 + hiss
                made = trial(pair, name, read)
                trials.append(replace(made, source="one.csv", start_s=100.0 * len(name)))
        return analysed(trials)

    locked, free = together(0), together(0.04)
    assert [one.mean for one in locked.controls.cross_pair] == pytest.approx([1, 1], abs=0.01)
    assert [one.mean for one in free.controls.cross_pair] == pytest.approx([0.5, 0.5], abs=0.03)
    assert "keep time" in str(locked.comparisons[0].doubts)
    assert "keep time" not in str(free.comparisons[0].doubts)


def test_a_table_writes_no_trials_and_notices_a_pasted_row(tmp_path):
    table = tmp_path / "values.csv"
    table.write_text("common,none\n0.6123,0.5123\n0.7,0.6\n0.7,0.6\n0.6123,0.5123\n0.65,0.5\n")
    results = analyse_table(table)
    assert results.warnings == (
        "The same values under every condition: pair 1 = pair 4. Delete any copy.",
    )
    assert write_results(results, tmp_path / "out").trials is None
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "comparisons.csv",
        "report.html",
    }
