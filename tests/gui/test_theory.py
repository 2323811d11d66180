import pytest


def test_the_sliders_move_the_exact_solution(user):
    exact = user.go("Theory").exact
    assert exact.r2.text() == "R² = 0.6233"
    before = exact.density.getData()[1].max()
    exact.coupling.slider.setValue(120)
    exact.sigma.slider.setValue(50)
    assert exact.r2.text() == "R² = 0.6944"
    assert exact.density.getData()[1].max() > 1.5 * before


def test_a_model_is_run_plotted_and_exported(user, tmp_path):
    page = user.go("Theory")
    page.tabs.setCurrentIndex(1)
    models = page.models
    user.choose(models.model, "Exact phase pair")
    user.type(models.editors["sigma"], "nan")
    user.click("Run the model")
    user.wait_for_jobs()
    assert '"nan" is not allowed' in user.texts()
    user.type(models.editors["sigma"], "0.5, 2")
    user.click("Run the model")
    user.wait_for_jobs()
    assert [p.r2 for p in models.result.points] == pytest.approx([0.585748, 0.593974], abs=1e-6)
    assert len(models.curves.plots) == 2
    user.click("Export…")
    user.choose_file(tmp_path / "model")
    user.wait_for_jobs()
    assert "0.5857" in (tmp_path / "model.csv").read_text(encoding="utf-8")
