import csv
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt

from labsync.results.run_trials import analyse_runs
from labsync.storage.run_reader import RunReader
from tests.gui.user import PROTOCOL, profile_text

DEAD = '[[cell.faults]]\nelectrode = 5\nkind = "dead"\n'


def test_a_day_from_set_up_to_export(user, tmp_path):
    user.use(
        speed=100,
    )
    user.type(user.go("Set up").protocol_form.editors["schedule.repeats"], "5")
    user.click("Start the run")
    page = user.go("Run")
    user.wait(lambda: user.control.view and user.control.view.steps_done > 3)
    user.choose(page.speed, "5 ×")
    user.click("Pause")
    user.wait(lambda: user.button("Resume"))
    user.type(page.journal.note, "<b>topped up</b>")
    user.qtbot.keyClick(page.journal.note, Qt.Key.Key_Return)
    user.wait(lambda: "<b>topped up</b>" in page.journal.log.toPlainText())
    user.click("Resume")
    user.wait(lambda: user.control.view.live.speed == 5 and user.button("Pause"))
    user.click("Stop")
    user.click("Stop the run")
    user.wait(lambda: user.control.ending)
    assert (user.control.ending.status, user.control.ending.unsafe) == ("stopped", ())

    user.click("See the results")
    results = user.go("Results")
    user.wait(lambda: results.tabs.results)
    results.exports["Table of tests"].trigger()
    user.choose_file(tmp_path / "tests.csv")
    user.wait_for_jobs()
    with (tmp_path / "tests.csv").open(encoding="utf-8-sig") as file:
        exported = [float(row["p"]) for row in csv.DictReader(file)]
    expected = analyse_runs([user.control.handle.run_file]).comparisons
    np.testing.assert_allclose(exported, [one.test.p for one in expected], rtol=1e-5)
    assert len(exported) == 3

    user.bench.preferences.speed = 0
    user.click("Resume the run")
    user.wait(lambda: user.control.ending)
    assert user.control.ending.status == "finished"


def test_a_queue_on_the_emulated_rig(user):
    user.use(PROTOCOL.replace("20 s", "0 s").replace("60 s", "5 s"), profile_text("emulated"))
    user.click("Start the run")
    user.type(user.go("Set up").protocol_form.editors["name"], "Second")
    user.click("Add to the queue")
    user.wait(lambda: user.control.ending and user.control.header.name == "Second")
    assert [reading.unit for reading in user.control.view.readings] == ["°C"]
    for path in user.bench.runs_folder.glob("*/*.labsync"):
        with RunReader(path) as run:
            assert (run.status, run.header.rig_name) == ("finished", "Emulated rig")
    assert len(list(user.bench.runs_folder.glob("*/*.labsync"))) == 2


def test_blind_mode_then_the_safe_key_under_a_dialog(user):
    user.use(PROTOCOL.replace("60 s", "10 h"), profile_text(more=DEAD), speed=100)
    user.click("Blind")
    user.click("Start the run")
    page = user.go("Run")
    user.wait(lambda: "No signal from E5" in user.texts())
    assert not page.traces.isVisible()
    assert not page.timeline.colours
    assert not {"uncorrelated", "common", "R²", "mV"} & set(user.texts().replace(";", " ").split())
    user.drop(user.control.handle.run_file)
    user.wait_for_jobs()
    assert "This run is blind" in user.texts()
    assert user.button("Export") is None

    # Only hardware asks for wiring, so the question is put into the view here.
    user.go("Run")
    view = user.control.view
    user.control.view = replace(view, live=replace(view.live, question="Connect E1–E2"))
    user.control.viewed.emit()
    assert page.question.isVisible()
    assert "waiting for you" in user.window.top_bar.attention.text()

    user.go("Set up")
    user.click("Add to the queue")
    user.window.close()
    assert user.window.isVisible()
    assert user.button("Leave it running")
    user.qtbot.keyClick(user.bench.sheets.open[-1], Qt.Key.Key_F12)
    user.wait(lambda: user.control.ending and not user.bench.jobs.running)
    assert (user.control.ending.status, user.control.ending.unsafe) == ("stopped", ())
    assert "is in its safe state" in user.texts()
    assert len(user.control.queue) == 1
    assert not user.control.busy


def test_the_safe_button_reaches_a_run_that_is_still_starting(user):
    user.use(speed=1)
    user.click("Start the run")
    user.window.top_bar.safe.click()
    user.wait(lambda: user.control.ending and not user.bench.jobs.running)
    assert user.control.ending.status == "stopped"
    assert "alarm" not in user.bench.notices.texts


def test_exploring_follows_the_dials_within_the_limits(user):
    user.use()
    page = user.go("Explore")
    user.click("Switch the cell on")
    user.wait(lambda: "V0 is 1.100 V" in user.texts())
    assert user.window.top_bar.cell.text() == "CELL ON  1.100 V"
    user.enter(page.potential.box, "1,8")
    user.enter(page.noise.box, "50")
    user.see("Not applied")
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
