"""Working the app as a person does: by clicks and keys on what is visible."""

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel

from labsync.base.places import bundled_files
from labsync.gui.window import PAGES

_PATIENCE_MS = 120_000
PROTOCOL = """\
name = "Short"   # a comment to keep
potential = "1.10 V"

[noise]
amplitudes = "50 mV"

[schedule]
settle = "20 s"
trial = "60 s"

[[pairs]]
electrodes = [1, 2]
cross_resistance = "6.9 kohm"

[[pairs]]
electrodes = [3, 4]
cross_resistance = "6.9 kohm"

[[pairs]]
electrodes = [5, 6]
cross_resistance = "6.9 kohm"
"""


def profile_text(name="simulated", more=""):
    """A bundled rig with six electrodes and a quick ramp."""
    text = bundled_files("hardware_profiles")[name].read_text(encoding="utf-8")
    text = text.replace("electrodes = 25", "electrodes = 6").replace("0:24", "0:5")
    return text.replace("0.5 V/s", "2 V/s") + more


class User:
    def __init__(self, window, qtbot):
        self.window, self.bench, self.qtbot = window, window.bench, qtbot
        self.control = window.bench.control

    def use(self, protocol=PROTOCOL, profile=None, speed=0):
        for edited, text in ((self.bench.protocol, protocol), (self.bench.rig, profile)):
            path = self.bench.runs_folder / f"{edited.noun}.toml"
            path.write_text(text or profile_text(), encoding="utf-8")
            edited.load(path)
        self.bench.preferences.speed = speed

    def wait(self, condition):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=_PATIENCE_MS)
        except self.qtbot.TimeoutError:
            raise AssertionError(f"It did not happen. The window says:\n{self.texts()}") from None

    def wait_for_jobs(self):
        self.wait(lambda: not self.bench.jobs.running)

    def wait_for_phase(self, *phases):
        self.wait(lambda: self.control.view and self.control.view.live.phase in phases)

    def go(self, page):
        navigation = self.window.navigation
        place = navigation.visualItemRect(navigation.item(list(PAGES).index(page))).center()
        self.click_at(navigation.viewport(), place)
        return self.window.show_page(page)

    def button(self, text):
        """The one button with this text that can be clicked now, if there is one."""
        QApplication.processEvents()
        found = [
            one
            for one in self.window.findChildren(QAbstractButton)
            if one.text() == text and one.isVisible() and one.isEnabled()
        ]
        assert len(found) <= 1
        return found[0] if found else None

    def click(self, text):
        """A person waits for the button to appear."""
        found = [None]
        self.wait(lambda: found.append(self.button(text)) or found[-1])
        button = found[-1]
        self.click_at(button, QPointF(8, button.height() / 2).toPoint())

    def see(self, text):
        self.wait(lambda: text in self.texts())

    def click_at(self, widget, point):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point)

    def type(self, editor, text):
        editor.selectAll()
        self.qtbot.keyClick(editor, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(editor, text)

    def enter(self, editor, text):
        self.type(editor, text)
        self.qtbot.keyClick(editor, Qt.Key.Key_Return)

    def choose(self, choice, text):
        choice.setCurrentIndex(choice.findText(text))
        assert choice.currentText() == text
        choice.activated.emit(choice.currentIndex())

    def choose_file(self, path):
        dialog = self.bench.sheets.open[-1].findChild(QFileDialog)
        dialog.findChild(object, "fileNameEdit").setText(str(path))
        dialog.accept()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))

    def texts(self):
        QApplication.processEvents()
        return "\n".join(one.text() for one in self.window.findChildren(QLabel) if one.isVisible())
