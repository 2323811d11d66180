import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import labsync
from tests.samples import PROTOCOL, edited, profile_text


def test_every_public_name_loads_and_no_other():
    assert all(getattr(labsync, name) is not None for name in labsync.__all__)
    with pytest.raises(AttributeError):
        labsync.load_protocol  # noqa: B018


def test_help_loads_nothing_heavy():
    code = "import sys, labsync.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pydantic", "PySide6", "matplotlib"} & set(loaded)


def test_a_run_its_export_and_its_table_give_the_same_tests(tmp_path):
    (tmp_path / "p.toml").write_text(PROTOCOL, encoding="utf-8")
    results = labsync.run(tmp_path / "p.toml", out=tmp_path)
    labsync.export(results.run_file, tmp_path / "all.h5")
    results.write(tmp_path)
    assert "simulated" in repr(results)
    assert [one["p"] for one in results.json["comparisons"]] == list(results.comparisons.p)
    for again in (labsync.analyze(tmp_path / "all.h5"), labsync.stats(tmp_path / "trials.csv")):
        assert again.simulated
        assert list(again.comparisons.p) == pytest.approx(list(results.comparisons.p), rel=1e-3)
    with pytest.raises(labsync.InputError, match="has finished"):
        labsync.resume(results.run_file)


def test_the_functions_give_what_the_commands_print(cli, tmp_path):
    (tmp_path / "rig.toml").write_text(profile_text(electrodes=4), encoding="utf-8")
    rig, out = tmp_path / "rig.toml", tmp_path / "runs"
    outline = labsync.check("quick", seed=3)
    assert outline.json == cli.json("check", "quick", "--seed", 3)
    assert outline.schedule.to_dict("records") == outline.json["schedule"]
    survey = labsync.survey(rig, duration_s=120, count=1, seed=4, out=out)
    printed = cli.json("survey", "--rig", rig, "--duration", "2 min", "--count", 1, "--seed", 4)
    assert survey.json | {"run_file": None} == printed | {"run_file": None}
    assert survey.run_file.is_file()
    assert list(survey.electrodes.electrode) == [1, 2, 3, 4]
    onset = labsync.onset(rig, pairs=[(1, 2)], coupling=0.5, seed=4, out=out).pairs
    assert onset.recommended_ohm[0] > 1.5 * onset.critical_ohm[0]
    by_feedback = labsync.onset(rig, pairs=[(1, 2)], feedback=True, seed=4, out=out)
    assert by_feedback.pairs.critical_ohm[0] == pytest.approx(onset.critical_ohm[0], rel=0.15)
    assert "Ω" not in " ".join(labsync.events_frame(by_feedback.run_file).text)
    diagnosis = labsync.doctor(rig, out=out)
    assert (diagnosis.ok, diagnosis.emulated) == (True, True)
    assert list(diagnosis.channels.gain) == pytest.approx([1] * 4, abs=0.02)
    with pytest.raises(labsync.InputError, match="duration is out of range"):
        labsync.survey(rig, duration_s=1, out=out)


def test_a_prediction_and_a_notebook(tmp_path):
    text = edited(PROTOCOL, ("50 mV", "15 mV"), ("40 s", "200 s"), ("Test", "<b>Test"))
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    results = labsync.run(tmp_path / "p.toml", out=tmp_path)
    page = results._repr_html_()
    assert all(part in page for part in ("<table", "<img", "&lt;b&gt;Test", "p_holm"))
    prediction = labsync.predict(results.run_file)
    assert list(prediction.r2["common"]) == prediction.json["r2"]["common"]
    measured = results.trials.groupby("condition").r2.mean()
    checks = prediction.checks.set_index("condition").measured
    assert dict(checks) == pytest.approx(dict(measured))


def test_phases_of_arrays_under_their_noise():
    rng, time_s = np.random.default_rng(0), np.arange(40_000) / 100
    true = 2 * np.pi * 0.5 * time_s[:, None] + [0, 1]
    noise = rng.normal(size=len(time_s))
    frame = pd.DataFrame(np.cos(true) + 3 * np.roll(noise, 1)[:, None], columns=["a", "b"])
    found = labsync.phases(frame, 100, noise)
    assert found.r2 == pytest.approx(np.cos(0.5) ** 2, abs=0.005)
    assert found.frequencies_hz == pytest.approx((0.5, 0.5), abs=1e-3)
    assert found.phases_rad.shape == (len(found.time_s), 2)
    assert labsync.phases(np.cos(true[:, 0]), 100).r2 is None
    flat = labsync.phases(frame.assign(b=1.0), 100, noise)
    assert flat.r2 is None
    assert any(flag.startswith("b ") for flag in flat.flags)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ((np.zeros((2, 500)), 100), "transpose"),
        ((np.zeros((500, 2)), 0), "sample rate"),
        ((np.zeros((500, 2)), 100, np.zeros((400, 2))), "one for all"),
        (([["a", "b"]], 100), "must be numbers"),
    ],
)
def test_phases_names_bad_input(arguments, cure):
    with pytest.raises(labsync.InputError, match=cure):
        labsync.phases(*arguments)
