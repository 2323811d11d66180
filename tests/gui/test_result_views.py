import shutil

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QLineEdit

from labsync.experiment.launch import start_experiment
from labsync.gui.results.assign import Assign
from labsync.library.describe import describe
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader
from tests.gui.user import PROTOCOL, profile_text
from tests.storage.importers.instrument_files import biologic_lines
from tests.storage.importers.samples import as_lines, save, two_currents


def results_of(user):
    tabs = user.go("Results").tabs
    user.wait(lambda: tabs.results)
    user.wait_for_jobs()
    return tabs


def test_quality_phase_array_markers_and_notes_of_a_run(user, recorded_run, tmp_path):
    (tmp_path / "night").mkdir()
    user.drop(shutil.copy(recorded_run, tmp_path / "night"))
    tabs = results_of(user)
    quality, trials, recording = tabs.quality, tabs.trials, tabs.recording
    tabs.setCurrentWidget(quality)
    assert len(quality.table.cells.rows) == len(tabs.results.trials) == 9
    assert len(quality.variants.cells.rows) == 3
    hilbert = [row.r2_hilbert for row in tabs.results.trials]
    user.choose(quality.phase, "Hilbert, as in the paper")
    user.wait(lambda: tabs.results.phase == "hilbert")
    assert [row.r2 for row in tabs.results.trials] == pytest.approx(hilbert)
    quality.table.selectRow(5)
    user.qtbot.keyClick(quality.table, Qt.Key.Key_Return)
    assert (tabs.currentWidget(), trials.row) == (trials, tabs.results.trials[5])

    user.click("As an array…")
    user.enter(user.bench.sheets.open[-1].findChild(QLineEdit), "2-5")
    user.wait(lambda: len(tabs.results.trials) == 3)
    assert [row[1] for row in trials.array_view.electrodes.cells.rows] == ["E2", "E3", "E4", "E5"]
    assert trials.array_view.locking.image.image == pytest.approx(
        np.array(trials.row.measures.locking_matrix)
    )

    tabs.setCurrentWidget(recording)
    assert [round(one.stop_s - one.start_s) for one in recording.markers.marks.trials] == [60] * 3
    with RunReader(user.go("Results").paths[0]) as run:
        first = next(one for one in run.trials() if one.condition == "common")
    assert recording.markers.marks.trials[0].applied[first.pair.electrodes[1]] == "common, 50 mV"
    user.enter(recording.note, "{a} <b>bubble</b>")
    user.wait(lambda: "<b>bubble" in str(tabs.results.notes) and recording.markers.marks.events)
    assert recording.markers.marks.events[-1][1] == "{a} <b>bubble</b>"

    user.go("Results").exports["Figure"].trigger()
    dialog = user.bench.sheets.open[-1].findChild(QFileDialog)
    assert dialog.directory().dirName() == "night"


def test_files_of_one_channel_are_joined_or_shown_alone(user, tmp_path):
    rows = two_currents(rate_hz=10)
    paths = [save(tmp_path / f"C0{k}.mpt", biologic_lines(rows, channel=k)) for k in (1, 2)]
    user.drop(*paths)
    user.click("Analyse")
    tabs = results_of(user)
    assert [row.r2 for row in tabs.results.trials] == pytest.approx([np.cos(0.5) ** 2], abs=0.005)
    user.drop(paths[0])
    user.click("Analyse")
    user.see("f (Hz) 0.493")
    user.wait_for_jobs()
    assert tabs.results.trials[0].r2 is None
    assert tabs.trials.trace_view.traces.currents_a.shape[1] == 1


def test_three_currents_are_an_array(user, tmp_path):
    rows = np.column_stack([two_currents(rate_hz=10), two_currents(lag=2, rate_hz=10)[:, 2]])
    user.drop(save(tmp_path / "a.csv", ["t,I1,I2,I3", *as_lines(rows)]))
    user.wait(lambda: user.button("Analyse"))
    assert user.window.findChild(Assign).grouping.currentText() == "as one array"
    user.click("Analyse")
    exact = abs(np.exp(1j * np.arange(3)).mean()) ** 2
    assert results_of(user).results.trials[0].r2 == pytest.approx(exact, abs=0.005)


def test_a_blind_run_is_read_only_on_request_and_the_look_is_recorded(user):
    documents = parse_protocol(PROTOCOL), parse_profile(profile_text())
    run = start_experiment(*documents, out=user.bench.runs_folder, speed=1, blind=True)
    run.abort()
    run.wait()

    def looks():
        with RunReader(run.run_file) as reader:
            return [event.text for event in reader.events() if event.kind == "look"]

    page = user.go("Results")
    user.see("This run is blind")
    user.wait_for_jobs()
    assert (looks(), page.tabs.results, page.export.isEnabled()) == ([], None, False)
    user.click("Look at it…")
    user.click("Look, and record it")
    user.wait(lambda: page.tabs.results)
    assert looks() == ["The blind run was looked at (Results page of the app)."]
    user.choose(page.tabs.quality.phase, "peak to peak")
    user.wait_for_jobs()
    assert len(looks()) == 2
    assert "is blind" in describe(run.run_file).warnings[-1]
    assert "labsync info" in looks()[-1]
