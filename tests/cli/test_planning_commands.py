import pytest

from labsync.protocol.schema import load_protocol
from tests.experiment import cells


def test_survey_hands_its_pairs_to_onset(cli, tmp_path):
    (tmp_path / "rig.toml").write_text(cells.profile_with(electrodes=4).text, encoding="utf-8")
    common = "--rig", "rig.toml", "--seed", 4, "--write", "mine.toml"
    survey = cli.json("survey", "--count", 1, "--gap", "2%", *common)
    assert [one["electrode"] for one in survey["electrodes"]] == [1, 2, 3, 4]
    assert "--replace" in cli("onset", *common, expect=2).stderr
    onset = cli.json("onset", "--protocol", "mine.toml", "--replace", *common)
    assert onset["electrodes"] == survey["electrodes"]
    (pair,), (written,) = onset["pairs"], load_protocol(tmp_path / "mine.toml").value.pairs
    assert list(written.electrodes) == pair["electrodes"] == survey["pairs"][0]["electrodes"]
    assert written.cross_resistance == pair["standard_ohm"]


def test_plan_from_an_effect(cli):
    plan = cli.json("plan", "--effect", 0.025, "--sd", 0.05, "--power", 0.8)
    assert plan == {"pairs_needed": 34, "power": pytest.approx(0.8078, abs=1e-4)}
    assert "--sd" in cli("plan", "--effect", 0.03, expect=2).stderr
