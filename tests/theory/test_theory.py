import math

import numpy as np
import pytest

from labsync.base.errors import Cancelled, InputError
from labsync.theory.cases import make_cases
from labsync.theory.catalogue import MODELS
from labsync.theory.ensembles import build_ensemble
from labsync.theory.model_run import run_model
from labsync.theory.table_parameters import parse_table

BRIEF = {"duration": 20, "transient": 5, "realizations": 4}
NETWORK = MODELS["phase"].parameter("network")


@pytest.mark.parametrize("name", MODELS)
def test_every_model_runs_from_the_text_of_a_form(name):
    form = {parameter.name: parameter.default for parameter in MODELS[name].parameters}
    result = run_model(name, **form | {key: str(x) for key, x in BRIEF.items() if key in form})
    assert len(result.points) == (len(form["sigma"].split(",")) if "sigma" in form else 0)
    assert all(0 < point.r2 < 1 for point in result.points)
    curves = [curve for plot in result.plots for curve in plot.curves]
    assert curves
    assert all(np.isfinite(curve.y).all() and len(curve.x) == len(curve.y) for curve in curves)


def test_a_point_depends_on_its_seed_and_not_on_its_neighbours():
    (alone,) = run_model("phase", sigma="1", **BRIEF).points
    assert run_model("Phase", sigma=np.array([0.5, 1]), **BRIEF).points[1] == alone
    assert run_model("phase", sigma=1, seed=1, **BRIEF).points[0].r2 != alone.r2


@pytest.mark.parametrize(
    ("noise", "r2"),
    [
        ({}, 0.623348),
        ({"noise": "COMMON"}, 0.5),
        ({"noise": "none"}, 0.5),
        ({"correlation": 0.75}, 0.585748),
    ],
)
def test_each_kind_of_noise_reaches_the_model(noise, r2):
    assert run_model("fokker-planck", sigma=1, **noise).points[0].r2 == pytest.approx(r2, abs=1e-6)
    (point,) = run_model("phase", sigma=1, **noise).points
    assert abs(point.r2 - r2) < 4 * point.standard_error + 1e-4


def test_tables_reach_the_model():
    given = {"network": "0 2; 2 0", "frequencies": [3, 1], "sensitivity": "2"}
    (point,) = run_model("phase", sigma=0.5, **given).points
    (exact,) = run_model("fokker-planck", sigma=1, coupling=1.9, detuning=2, duration=9).points
    assert point.exact_r2 is None
    assert abs(point.r2 - exact.r2) < 4 * point.standard_error


def test_nickel_takes_the_labs_units():
    result = run_model(
        "nickel", sigma="50mV", resistance="1 kohm", duration="1 min", realizations=2
    )
    assert (result.points[0].sigma, result.parameters["duration"]) == (0.05, 60)
    assert result.points[0].r2 > 0.9
    assert result.details["critical_resistance_ohm"] == pytest.approx(50 / 0.00902, rel=0.01)


def test_the_stuart_landau_reduction_is_analytic():
    found = run_model("reduction", cycle="stuart-landau").details
    assert found["period"] == pytest.approx(math.tau)
    assert found["g_1"] == pytest.approx(np.cos(found["phases"]), abs=1e-6)
    assert found["coupling_function"] == pytest.approx(np.sin(found["phases"]) / 2, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("kuramoto", {}, "no model"),
        ("phase", {"force": 2}, 'no parameter "force"'),
        *(
            ("phase", {"sigma": x}, "sigma")
            for x in ("nan", "inf", "-1", "1e9", "a", "1,,2", [], "1/0")
        ),
        ("phase", {"sigma": "0:1:99999999"}, "FIRST:LAST:COUNT"),
        ("phase", {"coupling": "1,2"}, "coupling"),
        ("phase", {"realizations": 2.5}, "whole number"),
        ("phase", {"seed": -1}, "seed"),
        ("phase", {"noise": "partial"}, "correlation"),
        ("phase", {"noise": "common", "correlation": 0.5}, "correlation"),
        ("phase", {"network": "absent.csv"}, "network"),
        ("phase", {"network": "0 1 1; 1 0 1"}, "square"),
        ("phase", {"network": "0 1; 1 0", "oscillators": 3}, "3 by the oscillators"),
        ("phase", {"frequencies": "1 nan"}, "numbers between"),
        ("phase", {"sigma": 100, "duration": 1e8}, "limit"),
        ("two-layer", {"oscillators": 1e6, "realizations": 1000}, "limit"),
        ("janus", {"nodes": 2}, "more nodes"),
        ("nickel", {"sigma": 50}, "to 1 V"),
        ("nickel", {"potential": "0.5 V"}, "oscillate"),
        ("nickel", {"second_gamma": 0.01}, "alike"),
        ("reduction", {"cycle": "stuart-landau", "alpha": 0}, "stands still"),
    ],
)
def test_bad_input_is_named(name, given, message):
    with pytest.raises(InputError, match=message):
        run_model(name, **given)


def test_a_long_run_can_be_cancelled():
    def cancel(share, doing):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_model("phase", duration=1e8, progress=cancel)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0,1.5\n2,0\n", "utf-8-sig"),
        ("0;1,5\r\n2;0\r\n\r\n", "utf-16"),
        ("# Kopplung für zwei\n 0  1.5\n 2  0", "cp1252"),
        (',a,b\na,0,"1.5"\nb,2,0\n', "utf-8"),
        ("Links, by row\n0\t1.5\n2\t0\n", "utf-8"),
        ("Links, by row\n0 1.5\n2 0\n", "utf-8"),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "links.csv").write_bytes(text.encode(encoding))
    assert parse_table(NETWORK, tmp_path / "links.csv").values.tolist() == [[0, 1.5], [2, 0]]


@pytest.mark.parametrize("text", ["0,1\n1,x\n", "0,1\n1\n", "0,1\nnan,0\n", "\n0,x\n1,0\n"])
def test_a_broken_table_is_refused_by_line(tmp_path, text):
    (tmp_path / "links.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"links\.csv, line 2"):
        parse_table(NETWORK, tmp_path / "links.csv")


@pytest.mark.parametrize("model", ["phase", "stuart-landau"])
def test_lanes_that_would_idle_count_as_realizations(model):
    (case,) = make_cases(model, {"sigma": 1, "realizations": 2}, 0)
    assert len(set(build_ensemble(case).advance(100))) == 16
