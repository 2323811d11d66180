import csv
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPoint, Qt

from labsync.experiment import explore
from labsync.gui import starting
from labsync.results.run_trials import analyse_runs
from labsync.storage.run_reader import RunReader
from labsync.unattended import queue_file, run_queue
from labsync.unattended.reporter import report_when_ended
from labsync.unattended.run_queue import read_queue
from tests.gui.user import PROTOCOL, profile_text

DEAD = '[[cell.faults]]\nelectrode = 5\nkind = "dead"\n'


def test_a_day_from_set_up_to_export(user, tmp_path, monkeypatch):
    user.use(speed=1)
    user.type(user.go("Set up").protocol_form.editors["schedule.repeats"], "10")
    user.click("Start the run")
    page = user.go("Run")
    user.see("left, ends at")
    user.choose(page.speed, "100 ×")
    page.tabs.setCurrentIndex(1)
    user.wait(lambda: [one.r2 is not None for one in page.overview.groups] == [True] * 3)
    user.wait(lambda: user.control.view.steps_done > 3)
    user.choose(page.speed, "5 ×")
    user.wait(lambda: page.overview.groups)
    user.click_at(page.overview, QPoint(20, 50))
    user.wait(lambda: page.traces.isVisible() and user.control.view.focused == (3, 4))
    page.tabs.setCurrentIndex(2)
    assert page.history.plots["V0 (V)"][1].getData()[1][-1] == np.float32(1.1)
    user.click("Pause")
    user.see("will start again from its beginning")
    user.type(page.journal.note, "<b>topped up</b>")
    user.qtbot.keyClick(page.journal.note, Qt.Key.Key_Return)
    user.wait(lambda: "<b>topped up</b>" in page.journal.log.toPlainText())
    user.click("Resume")
    user.wait(lambda: user.control.view.live.speed == 5 and user.button("Pause"))
    user.type(page.journal.note, "half a")
    user.click("Stop")
    user.click("Stop the run")
    user.wait(lambda: user.control.ending)
    assert (user.control.ending.status, user.control.ending.unsafe) == ("stopped", ())

    user.wait(lambda: page.last.isVisible())
    assert "was stopped at" in page.last.verdict.text()
    assert "Trial 3 was completed." in [what for _, what in page.last.log.cells.rows]
    assert (page.last.note.text(), page.last.note.hasFocus()) == ("half a", True)
    user.enter(page.last.note, "a bubble on E2")
    user.wait(lambda: page.last.log.cells.rows[-1][1] == "Note: a bubble on E2")

    user.click("See the results")
    results = user.go("Results")
    user.wait(lambda: results.tabs.results)
    assert "stopped" in results.tabs.summary.warning.text()
    results.exports["Table of tests"].trigger()
    user.choose_file(tmp_path / "tests.csv")
    user.wait_for_jobs()
    with (tmp_path / "tests.csv").open(encoding="utf-8-sig") as file:
        exported = [float(row["p"]) for row in csv.DictReader(file)]
    expected = analyse_runs([user.control.handle.run_file]).comparisons
    np.testing.assert_allclose(exported, [one.test.p for one in expected], rtol=1e-5)
    assert len(exported) == 3

    user.bench.preferences.speed = 0
    monkeypatch.setattr(starting, "report_when_ended", report_when_ended)
    user.go("Run")
    user.click("Resume the run")
    user.wait(lambda: user.button("Open the report"))
    assert user.control.ending.status == "finished"
    folder = user.control.handle.run_file.parent
    assert folder.name.endswith("_short_simulated")
    assert {"trials.csv", "comparisons.csv"} < {path.name for path in folder.iterdir()}


def test_the_queue_outlives_the_window_and_the_morning_tells_of_the_night(open_app):
    user = open_app()
    user.use(profile=profile_text(more=DEAD), speed=1)
    user.click("Start the run")
    user.wait_for_phase("settling")
    user.bench.preferences.speed = 0
    user.type(user.go("Set up").protocol_form.editors["name"], "Second")
    user.click("Add to the queue")
    user.see("“Second” was added to the queue")
    first = user.control.handle
    user.window.close_now()
    first.set_speed(None)
    user.wait(lambda: not read_queue().going)

    user = open_app()
    user.see("Ended: Second")
    last = user.go("Run").last
    assert "finished at" in last.verdict.text()
    assert "The safe state was confirmed" in last.verdict.text()
    assert [what for _, what in last.log.cells.rows if what.startswith("⚠ Electrode 5")]
    assert last.runs.count() == 2
    user.window.close()
    assert "ending" not in open_app().bench.notices.texts


def test_a_blind_run_then_the_safe_key_under_a_dialog(user, monkeypatch):
    user.use(PROTOCOL.replace("60 s", "10 h"), profile_text(more=DEAD), speed=20)
    user.click("Blind")
    user.click("Start the run")
    user.go("Set up")
    user.click("Blind")  # It is the next run that this is about.
    page = user.go("Run")
    user.see("No signal from E5")
    assert not page.traces.isVisible()
    assert not page.timeline.colours
    assert not {"uncorrelated", "common", "R²", "mV"} & set(user.texts().replace(";", " ").split())
    run_file = user.control.handle.run_file
    user.drop(run_file)
    user.see("This run is blind")
    assert user.button("Export") is None

    looked = []
    user.bench.after_look([run_file], "a test", lambda: looked.append(True))
    assert not looked
    user.click("Look, and record it")
    with RunReader(run_file) as run:
        assert [e.kind for e in run.events() if "a test" in e.text] == ["look"] * len(looked) != []
        user.go("Run")
        assert not page.traces.isVisible()
        user.click("Lift the blindness…")
        user.click("Show them")
        user.wait(page.traces.isVisible)
        assert not run.blind

    # Only hardware asks for wiring, so the question is put into the view here.
    view = user.control.view
    user.control.view = replace(view, live=replace(view.live, question="Connect E1–E2"))
    user.control.viewed.emit()
    assert page.question.isVisible()
    assert "waiting for you" in user.window.top_bar.attention.text()

    user.go("Set up")
    monkeypatch.setattr(run_queue, "send_on_errand", lambda *_, **__: None)
    monkeypatch.setattr(queue_file, "has_player", lambda: True)
    user.click("Add to the queue")
    user.see("added to the queue")
    assert read_queue().going
    user.window.close()
    assert user.window.isVisible()
    assert user.button("Leave it running")
    user.qtbot.keyClick(user.bench.sheets.open[-1], Qt.Key.Key_F12)
    user.wait(lambda: user.control.ending and not user.bench.jobs.running)
    assert (user.control.ending.status, user.control.ending.unsafe) == ("stopped", ())
    assert "is in its safe state" in user.texts()
    assert (len(read_queue().entries), read_queue().going) == (1, False)
    assert not user.control.busy
    user.see("The queue has stopped, with 1 run to go.")


def test_the_safe_button_reaches_a_run_that_is_still_starting(user):
    user.use(speed=1)
    user.click("Start the run")
    user.window.top_bar.safe.click()
    user.wait(lambda: user.control.ending and not user.bench.jobs.running)
    assert user.control.ending.status == "stopped"
    assert "alarm" not in user.bench.notices.texts


def test_exploring_follows_the_dials_within_the_limits(user, monkeypatch):
    monkeypatch.setattr(explore, "LEASE_S", 120)  # A busy machine is no frozen window.
    user.use()
    page = user.go("Explore")
    user.click("Switch the cell on")
    user.wait(lambda: "V0 is 1.100 V" in user.texts())
    assert user.window.top_bar.cell.text() == "CELL ON  1.100 V"
    user.enter(page.noise.box, "50")
    user.enter(page.potential.box, "1,79")  # In range, but not with this noise.
    assert "It stays 1.100 V" in user.texts()
    page.potential.slider.setValue(360)
    assert (page.potential.value, page.potential.slider.value()) == (1.1, 220)
    user.enter(page.potential.box, "1200 mV")
    user.choose(page.condition, "Common to the pair")
    user.wait(lambda: "V0 is 1.200 V" in user.texts() and user.control.view.signals.noise_v.all())
    first, second = user.control.view.signals.noise_v.T
    np.testing.assert_array_equal(first, second)
    user.click("Use this V0 in the protocol")
    assert user.bench.protocol.document().value.potential == 1.2
    user.window.close()
    user.click("Discard the changes")
    assert user.button("Leave it running") is None
    user.click("Stop and close")
    user.wait(lambda: not user.window.isVisible())
    assert user.control.ending.unsafe == ()
