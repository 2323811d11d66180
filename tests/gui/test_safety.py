"""What a stray key, wheel or open menu can and cannot do."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox, QPushButton

from labsync.base.errors import InputError
from labsync.experiment import explore
from labsync.experiment.launch import start_experiment
from labsync.protocol.schema import parse_protocol
from labsync.results.live.monitor import Watcher
from labsync.rig.backends import parse_profile
from tests.gui.user import PROTOCOL, profile_text


def test_a_dial_becomes_what_was_typed_or_stays(user):
    page = user.go("Explore")
    for dial, typed, value in (
        (page.potential, "0,9", 0.9),
        (page.potential, "1105.5 mV", 1.1055),
        (page.noise, "12,5", 0.0125),
        (page.noise, "0.02 V", 0.02),
    ):
        user.enter(dial.box, typed)
        assert (dial.value, dial.complaint.isVisible()) == (value, False)
    for dial, typed in (
        *((page.potential, text) for text in ("11", "-1", "", "1,100", "1.1.1", "1 mA", "nan")),
        (page.noise, "5000"),
    ):
        user.enter(dial.box, typed)
        assert "Not applied" in dial.complaint.text()
        with pytest.raises(InputError):
            dial.as_typed()
    user.type(page.potential.box, "1")
    page.potential.box.clearFocus()
    slider, nothing = (
        page.potential.slider,
        (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier),
    )
    notches = QPoint(), QPoint(0, 360), *nothing, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(slider, QWheelEvent(QPointF(5, 5), QPointF(5, 5), *notches))
    user.qtbot.keyClick(slider, Qt.Key.Key_End)
    user.qtbot.mouseClick(slider, Qt.MouseButton.MiddleButton, pos=QPoint(3, 10))
    assert (page.potential.value, page.noise.value) == (1.1055, 0.02)


def test_an_unclear_list_blocks_the_start_and_the_saving(user, tmp_path):
    form = user.go("Set up").protocol_form
    user.type(form.editors["noise.amplitudes"], "25,50 mV")
    assert '"25.50 mV", or "25 mV, 50 mV"' in form.complaints["noise.amplitudes"].text()
    assert user.button("Start the run") is None
    with pytest.raises(InputError, match="one value or two"):
        user.bench.protocol.save(tmp_path / "a.toml")
    user.enter(form.editors["noise.amplitudes"], "25, 50 mV")
    assert form.editors["noise.amplitudes"].text() == "25 mV, 50 mV"
    assert user.bench.protocol.document().value.noise.amplitudes == (0.025, 0.05)


@pytest.mark.parametrize("opened", ["menu", "list", "modal"])
def test_the_safe_button_acts_over_whatever_is_open(user, opened):
    user.use()
    safe = user.window.top_bar.safe
    middle = safe.mapToGlobal(safe.rect().center())
    if opened == "modal":
        box = QMessageBox(user.window)
        box.open()
        user.wait(lambda: any(one.isWindow() for one in box.findChildren(QPushButton)))
        (target,) = (one for one in box.findChildren(QPushButton) if one.isWindow())
        assert target.geometry().contains(middle)
    else:
        if opened == "menu":
            user.window.menuBar().findChild(QMenu).popup(QPoint(10, 30))
        else:
            user.go("Set up").protocol_bar.choice.showPopup()
        user.wait(QApplication.activePopupWidget)
        target = QApplication.activePopupWidget()
        with user.qtbot.waitSignal(safe.findChild(object, "look").timeout):
            pass
    user.click_at(target, target.mapFromGlobal(middle))
    user.see("is in its safe state")
    assert QApplication.activePopupWidget() is None


def test_a_real_cell_is_called_off_only_once_that_is_confirmed(user):
    badge = user.window.top_bar.cell
    assert badge.text() == "CELL OFF"
    user.use(profile=profile_text("emulated").replace('= "emulated"', '= "nidaqmx"'))
    assert badge.text() == "CELL NOT CHECKED"
    place = user.window.navigation.mapTo(user.window, QPoint())
    user.window.top_bar.safe.click()
    user.see("CELL MAY BE ON")
    assert user.window.windowTitle().startswith("CELL MAY BE ON")
    assert user.window.navigation.mapTo(user.window, QPoint()) == place


def test_a_run_on_another_rig_shows_and_is_ended_too(user, tmp_path):
    long = PROTOCOL.replace("60 s", "1 h")
    user.use(long, speed=1)
    user.click("Start the run")
    user.wait(lambda: user.control.view)
    rig = parse_profile(profile_text().replace("Simulated cell", "Next door"))
    other = start_experiment(parse_protocol(long), rig, out=tmp_path, speed=1)
    user.wait(lambda: user.control.others)
    user.control.others = (replace(user.control.others[0], simulated=False),)
    user.control.viewed.emit()
    assert user.window.top_bar.cell.text() == "ANOTHER RUN HAS A LIVE CELL"
    user.window.top_bar.safe.click()
    assert (other.wait().status, other.wait().unsafe) == ("stopped", ())
    user.see("CELL OFF")


def test_a_failed_view_casts_doubt_until_it_is_back_and_signing_out_asks_nothing(user, monkeypatch):
    user.use()
    user.go("Explore")
    with monkeypatch.context() as patch:
        patch.setattr(explore, "LEASE_S", 120)
        patch.setattr(Watcher, "look", lambda *_: 1 / 0)
        user.click("Switch the cell on")
        user.see("CELL MAY BE ON")
    user.see("CELL ON")
    user.type(user.go("Set up").protocol_form.editors["name"], "Not saved")
    user.window.sign_out()
    user.wait(lambda: user.control.ending)
    assert (user.control.ending.reason, user.control.ending.unsafe) == (
        "The user was signing out.",
        (),
    )
    assert not user.bench.sheets.open
