import re

from PySide6.QtWidgets import QComboBox, QLabel, QPlainTextEdit

from labsync.base.places import bundled_files
from labsync.protocol.schema import load_protocol
from tests.gui.user import PROTOCOL, profile_text


def test_an_edit_is_saved_with_the_comments_and_never_over_a_bundled_file(user, tmp_path):
    original = bundled_files("protocols")["quick"].read_text(encoding="utf-8")
    page = user.go("Set up")
    user.type(page.protocol_form.editors["schedule.trial"], "9 min")
    assert page.summary.text().startswith("1 h 30 min")
    page.protocol_bar.save.click()
    user.choose_file(tmp_path / "mine")
    saved = (tmp_path / "mine.toml").read_text(encoding="utf-8")
    assert saved == original.replace('"5 min"', '"9 min"')
    assert load_protocol("quick").text == original


def test_a_mistake_shows_beside_its_field_and_blocks_the_start(user):
    page = user.go("Set up")
    form = page.protocol_form
    for key, wrong, said, right in (
        ("noise.amplitudes", "25 mV, 50", "50 has no unit", "25 mV"),
        ("potential", "3 V", "outside the rig's limits", "1.1 V"),
        ("schedule.repeats", "inf", "whole number", ""),
    ):
        user.type(form.editors[key], wrong)
        assert form.complaints[key].isVisible()
        assert said in form.complaints[key].text()
        assert user.button("Start the run") is None
        user.type(form.editors[key], right)
        assert not form.complaints[key].isVisible()
        assert user.button("Start the run")


def test_pairs_are_picked_on_the_map(user):
    page = user.go("Set up")
    user.click("Pick on the map")
    assert "Pick at least one pair." in user.texts()
    for electrode in (7, 19, 25, 25, 2, 3):
        user.click_at(page.pairs.map, page.pairs.map.centre(electrode).toPoint())
    user.type(page.pairs.resistances[1], "12 kohm")
    pairs = user.bench.protocol.document().value.pairs
    assert [(p.electrodes, p.cross_resistance) for p in pairs] == [((7, 19), 6900), ((2, 3), 12e3)]
    user.type(page.rig_form.editors["electrodes"], "9")
    assert page.pairs.map.count == 9
    assert "Pair 1: this rig has no such electrode" in user.texts()


def test_text_that_is_not_toml_stays_in_its_editor(user):
    page = user.go("Set up")
    page.protocol_bar.edit.click()
    editor = user.bench.sheets.open[-1].findChild(QPlainTextEdit)
    editor.setPlainText(PROTOCOL + "trial = 20 min")
    user.click("Apply")
    assert "line 22: not valid TOML" in user.texts()
    editor.setPlainText(PROTOCOL.replace("potential", "potental"))
    user.click("Apply")
    assert 'Did you mean "potential"?' in user.texts()
    assert page.protocol_form.editors["name"].text() == "Short"


def test_a_live_rig_shows_as_live_and_asks_first(user):
    user.use(
        profile=profile_text("emulated").replace('backend = "emulated"', 'backend = "nidaqmx"')
    )
    assert user.window.top_bar.badge.text() == "LIVE RIG"
    user.click("Start the run")
    assert "V0 = 1.1 V" in user.texts()
    assert "standard deviation of 50 mV" in user.texts()
    asked = "\n".join(one.text() for one in user.bench.sheets.open[-1].findChildren(QLabel))
    assert "A person is needed only at the start" in asked
    assert re.search(r"for 4 min \d+ s, until \d\d:\d\d", asked)
    user.click("Cancel")
    user.go("Explore")
    user.click("Switch the cell on")
    assert user.button("Switch on")
    user.click("Cancel")
    assert not user.control.busy


def test_the_doctor_finds_swapped_leads(user, tmp_path):
    fault = '[[emulator.faults]]\nkind = "swapped"\nelectrodes = [3, 4]\n'
    user.use(profile=profile_text("emulated", fault))
    page = user.go("Set up")
    page.tabs.setCurrentWidget(page.rig.settings)
    user.click("Run the doctor")
    user.see("The doctor found faults")
    assert "This rig is emulated" in user.texts()
    table = page.rig.electrodes.table
    assert [table.item(row, 8).text()[0] for row in range(6)] == list("✓✓✗✗✓✓")
    user.click("Save…")
    user.choose_file(tmp_path / "found")
    user.wait_for_jobs()
    saved = (tmp_path / "found.txt").read_text(encoding="utf-8")
    assert "E3 ✗" in saved
    assert "is emulated" in saved

    user.click("All findings")
    user.click("Take over what it measured…")
    assert user.bench.sheets.open[-1].problem.isVisible()  # No gain mends swapped leads.
    user.click("Close")

    # The devices were found meanwhile, so that the leads can be mended from lists.
    electrodes = page.rig.electrodes
    for row, name in ((2, "Dev2/ai3"), (3, "Dev2/ai2")):
        table.setCurrentCell(row, 4)
        table.editItem(table.currentItem())
        (editor,) = (one for one in table.findChildren(QComboBox) if one.isVisible())
        user.choose(editor, name)
    assert user.bench.rig.document().value.inputs.channels[1:5] == tuple(
        f"Dev2/ai{n}" for n in (1, 3, 2, 4)
    )
    assert "Before the latest changes" in user.texts()
    table.item(1, 1).setText("0,5")
    table.item(0, 5).setText("0,5")
    assert "E1, input gain: 0,5 has no unit" in electrodes.complaint.text()
    table.setCurrentCell(1, 1)
    user.click("Fill down")
    assert user.bench.rig.document().value.outputs.gain == (1, *[0.5] * 5)
    page.rig_form.lists["cell_switch.line"].actions()[1].trigger()
    assert user.bench.rig.document().value.cell_switch.line == "Dev1/port0/line1"


def test_a_saved_rig_stays_in_the_list(open_app, tmp_path):
    user = open_app()
    user.go("Set up").rig_bar.save.click()
    user.choose_file(tmp_path / "bench")
    user.choose(user.go("Set up").rig_bar.choice, "emulated")
    user.window.close()
    user = open_app()
    user.choose(user.go("Set up").rig_bar.choice, "bench.toml")
    assert user.bench.rig.path == tmp_path / "bench.toml"
