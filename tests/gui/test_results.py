import shutil

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QLineEdit
from scipy import stats

from labsync.experiment.launch import start_experiment
from labsync.gui.results.assign import Assign
from labsync.gui.results.export import SamplesForm
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader
from tests.gui.user import PROTOCOL, profile_text


@pytest.fixture
def page(user, recorded_run):
    """It opens the newest run by itself."""
    shutil.copy(recorded_run, user.bench.runs_folder)
    page = user.go("Results")
    user.wait(lambda: page.tabs.results)
    user.wait_for_jobs()
    return page


def test_a_dot_leads_to_its_trial_where_the_pair_is_left_out_and_taken_back(user, page):
    summary, trials = page.tabs.summary, page.tabs.trials
    dot = max(summary.dots[1].points(), key=lambda point: point.pos().y())
    user.wait(summary.plot.isVisible)
    summary.plot.grab()  # Its transform is known once it has been drawn.
    place = summary.plot.mapFromScene(summary.plot.box.mapViewToScene(QPointF(dot.pos())))
    user.click_at(summary.plot.viewport(), place)
    assert page.tabs.currentWidget() is trials
    user.wait(lambda: trials.trace_view.traces)
    assert (trials.row.condition, trials.row.r2) == ("common", pytest.approx(dot.pos().y()))
    assert np.mean(np.cos(trials.trace_view.traces.phi / 2) ** 2) == pytest.approx(
        trials.row.r2, abs=1e-5
    )

    user.click("Leave the pair out…")
    user.click("Leave it out")
    assert "Give a reason" in user.texts()
    user.type(user.bench.sheets.open[-1].findChild(QLineEdit), "<i>a bubble</i>")
    user.click("Leave it out")
    assert page.tabs.results.comparisons[0].n == 2
    with RunReader(page.paths[0]) as run:
        assert run.exclusions() == {trials.row.trial.number: "<i>a bubble</i>"}
        user.click("Take the pair back")
        assert run.exclusions() == {}
    assert page.tabs.results.comparisons[0].n == 3


def test_two_selected_runs_are_pooled(user, page):
    documents = parse_protocol(PROTOCOL), parse_profile(profile_text())
    start_experiment(*documents, out=user.bench.runs_folder, seed=2).wait()
    (user.bench.runs_folder / "broken.labsync").write_bytes(b"no run")
    user.go("Set up")
    user.go("Results")
    user.wait(lambda: page.runs.count() == 2)
    assert "1 cannot be read" in user.texts()
    user.qtbot.keyClick(page.runs, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    user.wait(lambda: page.tabs.results)
    assert page.tabs.results.comparisons[0].n == 6


def test_every_export_is_written_and_replaces_nothing_unasked(user, page, tmp_path):
    (tmp_path / "a.svg").write_text("mine", encoding="utf-8")
    page.exports["Figure"].trigger()
    user.choose_file(tmp_path / "a.svg")
    user.click("Cancel")
    assert (tmp_path / "a.svg").read_text(encoding="utf-8") == "mine"
    for output, name, mark in (
        ("Figure", "a.svg", b"<svg"),
        ("Figure", "a.png", b"PNG"),
        ("Figure", "a.pdf", b"%PDF"),
        ("Report", "a.html", b"<html"),
        ("Table of trials", "a.csv", b"r2"),
    ):
        page.exports[output].trigger()
        user.choose_file(tmp_path / name)
        if name == "a.svg":
            user.click("Replace")
        user.wait_for_jobs()
        assert mark in (tmp_path / name).read_bytes()[:400]

    page.exports["Samples"].trigger()
    form = user.window.findChild(SamplesForm)
    user.type(form.electrodes, "7")
    user.click("Export…")
    assert form.isVisible()
    for editor, text in ((form.electrodes, "2-3"), (form.trials, "1"), (form.decimate, "100")):
        user.type(editor, text)
    promised = int(form.outlook.text().split()[0])
    user.click("Export…")
    user.choose_file(tmp_path / "samples")
    user.wait_for_jobs()
    lines = (tmp_path / "samples.csv").read_text(encoding="utf-8-sig").splitlines()
    assert sum(line[0].isdigit() for line in lines) == promised > 0


def test_the_recording_zooms_to_single_samples(user, page):
    recording = page.tabs.recording
    page.tabs.setCurrentWidget(recording)
    assert recording.shown.samples_in_bin > 1
    recording.currents.box.setXRange(100, 100.1)
    user.wait(lambda: "Every sample" in user.texts())
    assert recording.shown.time_s[0] == pytest.approx(100, abs=0.1)


def test_a_dropped_recording_is_assigned_in_a_preview(user, tmp_path):
    phase = np.pi * np.arange(6000) / 50
    columns = np.column_stack([np.sin(phase), np.sin(3 * phase), np.sin(phase + 1)])
    np.savetxt(tmp_path / "lab.csv", columns, delimiter=",", header="a,<b>b,c", comments="")
    user.drop(tmp_path / "lab.csv")
    user.wait(lambda: user.button("Analyse"))
    form = user.window.findChild(Assign)
    for role in form.roles:
        user.choose(role, "not used")
    user.click("Analyse")
    assert "Mark two currents" in user.texts()
    user.choose(form.roles[0], "current")
    user.choose(form.roles[2], "current")
    user.type(form.rate, "50 Hz")
    user.click("Analyse")
    tabs = user.go("Results").tabs
    user.wait(lambda: tabs.results)
    assert tabs.results.trials[0].r2 == pytest.approx(np.cos(0.5) ** 2, abs=2e-3)
    assert tabs.currentWidget() is tabs.trials

    manifest = 'file = "lab.csv"\ncurrents = ["a", "c"]\nrate = "50 Hz"\n[[trials]]\n'
    (tmp_path / "lab.toml").write_text(manifest + 'pair = "A"\ncondition = "none"', "utf-8")
    user.drop(tmp_path / "lab.toml")
    user.wait(lambda: tabs.results)
    assert tabs.results.trials[0].condition == "none"


@pytest.mark.parametrize("header", ["uncorrelated,none", ""])
def test_a_dropped_table_gives_the_paired_test(user, tmp_path, header):
    values = np.random.default_rng(1).uniform(0.5, 0.8, (8, 2))
    np.savetxt(tmp_path / "r2.csv", values, delimiter=",", header=header, comments="")
    user.drop(tmp_path / "r2.csv")
    if not header:
        user.wait(lambda: user.button("Analyse"))
        form = user.window.findChild(Assign)
        user.choose(form.roles[0], "R², uncorrelated noise")
        user.choose(form.roles[1], "R², no noise")
        user.click("Analyse")
    tabs = user.go("Results").tabs
    user.wait(lambda: tabs.results)
    assert tabs.results.comparisons[0].test.p == pytest.approx(stats.ttest_rel(*values.T).pvalue)


def test_a_file_that_cannot_be_read_gets_a_sentence(user, tmp_path):
    (tmp_path / "paper.csv").write_bytes(b"%PDF-1.4")
    user.drop(tmp_path / "paper.csv")
    user.wait_for_jobs()
    assert "this is a PDF document" in user.texts()


def test_a_run_is_fitted_and_predicted(user, tmp_path):
    text = PROTOCOL.replace("60 s", "5 min").replace(
        '"50 mV"', '"25 mV"\nconditions = "uncorrelated"'
    )
    run = start_experiment(
        parse_protocol(text), parse_profile(profile_text()), out=tmp_path, seed=1
    )
    run.wait()
    user.drop(run.run_file)
    tabs = user.go("Results").tabs
    tabs.setCurrentWidget(tabs.predicted)
    user.click("Predict")
    user.wait_for_jobs()
    assert "Fitted to 3 pairs" in tabs.predicted.words.toPlainText()
    user.choose(tabs.predicted.pair, "E5–E6")
    assert "E6" in user.texts()
    user.click("Export…")
    user.choose_file(tmp_path / "next")
    user.wait_for_jobs()
    assert "Fitted to 3 pairs" in (tmp_path / "next.html").read_text(encoding="utf-8")
