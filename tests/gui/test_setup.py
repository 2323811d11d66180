from PySide6.QtWidgets import QPlainTextEdit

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
    user.click("Cancel")
    user.go("Explore")
    user.click("Switch the cell on")
    assert user.button("Switch on")
    user.click("Cancel")
    assert not user.control.busy


def test_the_doctor_finds_swapped_leads(user):
    fault = '[[emulator.faults]]\nkind = "swapped"\nelectrodes = [3, 4]\n'
    user.use(profile=profile_text("emulated", fault))
    user.go("Set up").tabs.setCurrentIndex(1)
    user.click("Run the doctor")
    user.wait_for_jobs()
    assert "The doctor found faults" in user.texts()
    assert "E3" in user.texts()
