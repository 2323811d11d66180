import pandas as pd
import pytest

from labsync.base.errors import InputError
from labsync.paper import claims, network_data, pair_data
from labsync.paper.reproduce import reproduce


@pytest.fixture
def brief(monkeypatch):
    """Shorter runs of the costly figures. benchmarks/reproduce.py draws them in full."""

    def shortened(duration):
        def simulate(model, seed, progress, **parameters):
            return claims.simulate(
                model, seed, progress, duration=duration, transient=0, **parameters
            )

        return simulate

    # The page still draws every figure once.
    monkeypatch.setattr(
        "labsync.paper.reproduce.save_figure", lambda figure, path, replace: path.touch()
    )
    monkeypatch.setattr(pair_data, "simulate", shortened(50))
    monkeypatch.setattr(network_data, "simulate", shortened(2))


def test_everything_is_drawn_with_its_data_and_claims(tmp_path, brief):
    shares = []
    done = reproduce(out=tmp_path, progress=lambda share, doing: shares.append(share))
    assert shares[-1] == pytest.approx(1)
    assert set(tmp_path.iterdir()) == {done.page, *done.files}
    page = done.page.read_text(encoding="utf-8")
    assert page.count("<img") == len(done.claims) == 7
    assert "0.626305" in page
    assert all(claim.holds for claim in done.claims["noise"] + done.claims["traces"])
    means = pd.read_csv(tmp_path / "figure4-means.csv")
    assert means["pairs"].tolist() == means["measured_pairs"].tolist()
    assert means["r2"].tolist() == pytest.approx(means["measured_r2"].tolist(), abs=0.06)
    samples = pd.read_csv(tmp_path / "noise-samples.csv").groupby("noise")
    likeness = samples.apply(lambda rows: rows["eta_1"].corr(rows["eta_2"]))
    assert likeness["common"] > 0.999 > 0.4 > abs(likeness["uncorrelated"])


def test_a_claim_fails_when_the_numbers_do(tmp_path, monkeypatch):
    def uncoupled(model, seed, progress, **parameters):
        return claims.simulate(model, seed, progress, coupling=0, duration=100, **parameters)

    monkeypatch.setattr(pair_data, "simulate", uncoupled)
    done = reproduce("Fig. 2", tmp_path)
    (raised,) = (claim for claim in done.claims["figure2"] if "raises" in claim.statement)
    assert not raised.holds
    assert (tmp_path / "figure2.pdf").read_bytes().startswith(b"%PDF")
    assert f"Not found: {raised.statement}" in done.page.read_text(encoding="utf-8")


def test_bad_input_is_named(tmp_path):
    with pytest.raises(InputError, match="Choose one of 2, 3, 4"):
        reproduce("9", tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be a folder"):
        reproduce("2", tmp_path / "file")
