import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import QLabel, QMenu

from labsync.base.errors import RunError
from labsync.base.places import state_dir
from labsync.gui import desktop, endings, theme
from labsync.gui.manual import Manual
from labsync.gui.widgets import map_routes
from labsync.gui.widgets.legend import Legend
from labsync.gui.window import PAGES
from tests.gui.user import PROTOCOL, profile_text


def test_start_up_loads_nothing_slow():
    # Windows must load matplotlib's font library before any thread does.
    drawing = "matplotlib.figure" if sys.platform == "win32" else "matplotlib"
    script = (
        "import sys; from labsync.gui.app import make_application, Window; "
        "application = make_application(); Window().show(); application.processEvents(); "
        f"print({{'numba', 'scipy', 'pandas', '{drawing}', 'pyqtgraph'}} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
@pytest.mark.parametrize("platform", ["", "no-such-platform"])
def test_without_a_display_there_is_one_message(cli, monkeypatch, platform):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("QT_QPA_PLATFORM", platform)
    (message,) = cli("gui", expect=1).stderr.splitlines()
    assert "The window cannot be opened" in message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these libraries")
def test_the_libraries_that_are_missing_are_named(monkeypatch, tmp_path):
    said = "libxcb-cursor.so.0 => /lib/x (0x1)", "libxcb-icccm.so.4 => not found"
    lines = [f"echo '\t{line}'" for line in (*said, "libxkbcommon-x11.so.0 => not found")]
    (tmp_path / "ldd").write_text("\n".join(["#!/bin/sh", *lines]), encoding="utf-8")
    (tmp_path / "ldd").chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("DISPLAY", ":0")
    message = str(desktop.no_window("xcb-cursor0 or libxcb-cursor0 is needed"))
    assert "apt install libxcb-icccm4 libxkbcommon-x11-0`" in message
    assert "cursor" not in message


def test_help_opens_the_manual_and_follows_its_links(user):
    user.qtbot.keyClick(user.window, Qt.Key.Key_F1)
    user.wait(lambda: user.window.findChild(Manual))
    manual = user.window.findChild(Manual)
    assert manual.toPlainText().startswith("The app")
    manual.anchorClicked.emit(QUrl("../methods/safety.md"))
    assert manual.toPlainText().startswith("Safety")


def test_no_link_on_the_map_touches_another_electrode():
    links = list(itertools.permutations(range(1, 26), 2))
    centres = np.array([map_routes.place_of(number, 5) for number in range(1, 26)])
    for link, corners in zip(links, map_routes.routes(links, 5), strict=True):
        way = np.concatenate([np.linspace(*ends, 40) for ends in itertools.pairwise(corners)])
        nearest = np.linalg.norm(way[:, None] - centres, axis=2).min(axis=0)
        assert set(np.flatnonzero(nearest < map_routes.RADIUS + 0.07) + 1) == set(link)


def test_every_page_fits_a_small_screen_and_shows_plain_text(user):
    for name in PAGES:
        page = user.go(name)
        user.wait_for_jobs()
        assert page.minimumSizeHint().width() <= page.width(), name
        assert page.minimumSizeHint().height() <= page.height(), name
    assert user.window.size().toTuple() == (1366, 700)
    labels = [one for one in user.window.findChildren(QLabel) if not isinstance(one, Legend)]
    assert {one.textFormat() for one in labels} == {Qt.TextFormat.PlainText}
    assert "<img" not in Legend({"<img src=x>": "red"}).text()


def test_theme_and_files_are_remembered(open_app, tmp_path):
    user = open_app()
    (tmp_path / "a&b.toml").write_text(PROTOCOL, encoding="utf-16")
    user.drop(tmp_path / "a&b.toml")
    actions = {a.text(): a for menu in user.window.findChildren(QMenu) for a in menu.actions()}
    actions["Dark theme"].trigger()
    dark = theme.colours()
    user.window.close()
    theme.apply_theme("light")
    assert theme.colours() != dark

    user = open_app()
    assert theme.colours() == dark
    assert user.bench.protocol.document().value.name == "Short"
    assert user.bench.preferences.recent == [str(tmp_path / "a&b.toml")]


@pytest.mark.parametrize("text", ["{", "[1]", '{"speed": "x", "rig": "gone.toml", "new": 1}'])
def test_damaged_preferences_do_not_stop_the_app(open_app, text):
    (state_dir("app") / "preferences.json").write_text(text, encoding="utf-8")
    assert open_app().button("Start the run")


def test_long_work_shows_progress_and_is_cancelled(user):
    outcomes = []

    def work(progress):
        while not threading.Event().wait(0.01):
            progress(0.5, "Counting")

    user.bench.jobs.start("test", work, outcomes.append, "Starting")
    user.wait(lambda: "Counting" in user.texts())
    user.click("Cancel")
    user.wait_for_jobs()
    assert not outcomes
    assert not user.bench.notices.texts


def test_a_bug_becomes_a_sentence_and_a_log_entry(user, caplog):
    user.bench.jobs.start("test", lambda _: 1 / 0, print)
    user.wait(lambda: user.button("Show the log"))
    assert "Something unexpected went wrong" in user.texts()
    assert "Traceback" in caplog.text


def test_the_safe_button_works_with_no_run_and_says_when_it_fails(user, monkeypatch):
    user.use(profile=profile_text())
    user.type(user.go("Set up").rig_form.editors["limits.max_potential"], "oops")
    user.window.top_bar.safe.click()
    user.wait_for_jobs()
    assert "is in its safe state" in user.texts()

    def fail(profile):
        raise RunError("The device does not answer.")

    monkeypatch.setattr(endings, "make_rig_safe", fail)
    user.window.top_bar.safe.click()
    user.wait_for_jobs()
    assert "MAY STILL BE LIVE. The device does not answer." in user.bench.notices.texts["alarm"]
    assert "is in its safe state" not in user.texts()
