import pytest


def test_model_prints_its_points_and_saves_a_figure(cli, tmp_path):
    found = cli.json(
        "model", "fokker-planck", "--coupling", 1.2, "--sigma", "0.5,1", "--out", "a.png"
    )
    assert [point["sigma"] for point in found["points"]] == [0.5, 1]
    assert [point["r2"] for point in found["points"]] == pytest.approx(
        [0.694433, 0.67275], abs=1e-6
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_model_refuses_bad_input_and_lists_what_it_takes(cli):
    assert "from 0 to 100" in cli("model", "phase", "--sigma", "nan", expect=2).stderr
    assert "--pair-coupling" in cli("model", "two-layer", "--parameters").stdout


def test_sweep_writes_its_table(cli, tmp_path):
    found = cli.json("sweep", "fokker-planck", "--sigma", 1, "--coupling", "0.5,0.95")
    assert [point["r2"] for point in found["points"]] == pytest.approx(
        [0.554352, 0.623348], abs=1e-6
    )
    assert len((tmp_path / "sweep.csv").read_text(encoding="utf-8").splitlines()) == 3
