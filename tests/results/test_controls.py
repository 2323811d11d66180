from dataclasses import replace

import numpy as np
import pytest

from labsync.results.controls import controls
from labsync.results.controls_text import control_sentences
from labsync.results.run_trials import analyse_runs
from tests.results.made_runs import make_run


def results_of(folder, **options):
    return analyse_runs([make_run(folder / "a.labsync", **options)])


@pytest.fixture(scope="module")
def balanced(tmp_path_factory):
    return results_of(tmp_path_factory.mktemp("run"), balanced=True)


def with_r2(row, r2, **trial):
    measures = replace(row.measures, synchrony=replace(row.measures.synchrony, r2=r2))
    return replace(row, measures=measures, trial=replace(row.trial, **trial))


def test_the_effect_of_order_is_that_of_a_plain_regression(balanced):
    rows = balanced.trials
    place = np.unique([row.trial.start_s for row in rows], return_inverse=True)[1]
    r2 = [row.r2 for row in rows] - 0.03 * place
    levels = [[row.pair == k for row in rows] for k in (1, 2, 3)]
    levels += [[row.condition == name for row in rows] for name in ("none", "common")]
    design = np.column_stack([place, *levels]).astype(float)
    fit, squares, *_ = np.linalg.lstsq(design, r2)
    error = (squares[0] / 3 * np.linalg.inv(design.T @ design)[0, 0]) ** 0.5
    found = controls(list(map(with_r2, rows, r2))).order
    assert (found.slope, found.ci_high) == pytest.approx((fit[0], fit[0] + 3.182446 * error))


def test_a_fixed_order_cannot_tell_it(tmp_path):
    assert "cannot be told" in control_sentences(results_of(tmp_path))[0]


def test_a_trend_in_time_is_found_within_pairs(balanced):
    random = np.random.default_rng(0)
    rows = [
        with_r2(row, row.r2 - 0.02 * hour + random.normal(0, 1e-4), start_s=3600.0 * hour)
        for row in balanced.trials
        for hour in range(row.pair, row.pair + 3)
        if row.condition == "none"
    ]
    assert controls(rows).r2_per_hour.slope == pytest.approx(-0.02, abs=2e-4)
