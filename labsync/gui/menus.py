"""The menus and their keys."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from labsync.base.version import __version__
from labsync.engine.handle import RunHandle
from labsync.gui import theme
from labsync.gui.manual import show_manual
from labsync.gui.opening import choose_files, choose_runs_folder, open_files
from labsync.gui.starting import start_or_queue
from labsync.gui.widgets.basics import label
from labsync.gui.widgets.notices import show_logs
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench

_ABOUT = (
    "Noise-synchronization experiments on a multichannel potentiostat, real or simulated.\n\n"
    "The experiment is that of Z. G. Nicolaou, M. Sebek, I. Z. Kiss and A. E. Motter, “Coherent "
    "Dynamics Enhanced by Uncorrelated Noise”, Phys. Rev. Lett. 125, 094101 (2020).\n\n"
    "labsync is under the MIT licence. It uses Qt, through PySide6, under the LGPL."
)


def toggle_pause(bench: Workbench) -> None:
    view = bench.control.view
    paused = view is not None and view.live.phase == "paused"
    if bench.control.kind != "explore":
        bench.control.order(RunHandle.resume if paused else RunHandle.pause)


def ask_to_stop(bench: Workbench) -> None:
    run = bench.control.running
    if run and bench.control.kind == "explore":
        run.stop()
    elif run:
        text = "The potential is ramped down. Complete trials are kept, and the run can be resumed."
        sheet = bench.sheets.ask(
            "Stop the run?", text, {"Stop the run": partial(_stop_if_running, run)}
        )
        bench.control.ended.connect(sheet.dismiss)


def _stop_if_running(run: RunHandle) -> None:
    if run.running:
        run.stop()


def add_menus(window: QMainWindow, bench: Workbench, pages: Iterable[str], safe: QAction) -> None:
    file, run, view, help_ = map(window.menuBar().addMenu, ("&File", "&Run", "&View", "&Help"))
    _add(file, "&Open…", partial(choose_files, bench), "Ctrl+O")
    recent = file.addMenu("Open &recent")
    recent.aboutToShow.connect(partial(_list_recent, recent, bench))
    file.addSeparator()
    _add(file, "&Save the protocol", partial(bench.save, bench.protocol), "Ctrl+S")
    _add(
        file,
        "Save the protocol &as…",
        partial(bench.save, bench.protocol, ask=True),
        "Ctrl+Shift+S",
    )
    _add(file, "Save the ri&g", partial(bench.save, bench.rig))
    _add(file, "Save the rig as…", partial(bench.save, bench.rig, ask=True))
    file.addSeparator()
    _add(file, "Choose the &folder for runs…", partial(choose_runs_folder, bench))
    file.addSeparator()
    _add(file, "&Quit", window.close, "Ctrl+Q")

    _add(run, "&Start or queue the protocol", partial(start_or_queue, bench), "Ctrl+R")
    during = [
        _add(run, "&Pause or resume", partial(toggle_pause, bench), "Ctrl+P"),
        _add(run, "S&top", partial(ask_to_stop, bench), "Ctrl+."),
    ]
    run.addSeparator()
    run.addAction(safe)

    def enable() -> None:
        for action in during:
            action.setEnabled(bench.control.running is not None)

    bench.control.changed.connect(enable)
    enable()
    for number, page in enumerate(pages, 1):
        _add(view, page, partial(bench.page_wanted.emit, page), f"Ctrl+{number}")
    view.addSeparator()
    _add_themes(view, bench)
    _add(help_, "&Manual", partial(show_manual, bench), "F1")
    _add(help_, "&Keys", partial(_show_keys, bench, (run, file, view, help_)))
    _add(help_, "Show the &log files", show_logs)
    _add(help_, "&About labsync", partial(_show_about, bench))


def _add(menu: QMenu, text: str, act: Callable[[], object], key: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(key))
    action.triggered.connect(lambda: act())
    return action


def _add_themes(menu: QMenu, bench: Workbench) -> None:
    def choose(name: str) -> None:
        bench.preferences.theme = name
        theme.apply_theme(name)

    group = QActionGroup(menu)
    for name in theme.THEMES:
        action = group.addAction(_add(menu, f"{name.capitalize()} theme", partial(choose, name)))
        action.setCheckable(True)
        action.setChecked(name == bench.preferences.theme)


def _list_recent(menu: QMenu, bench: Workbench) -> None:
    menu.clear()
    for name in map(str, bench.preferences.recent):
        _add(menu, name.replace("&", "&&"), partial(open_files, bench, [Path(name)]))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)


def _show_keys(bench: Workbench, menus: Iterable[QMenu]) -> None:
    table = Table()
    rows = [
        (action.shortcut().toString(), action.text().replace("&", ""))
        for menu in menus
        for action in menu.actions()
        if not action.shortcut().isEmpty()
    ]
    table.fill(("key", "does"), [*rows, ("Ctrl+C", "Copy a table"), ("Esc", "Close a dialog")])
    bench.sheets.present("Keys", (table, 1), actions={"Close": lambda: None}, size=(460, 540))


def _show_about(bench: Workbench) -> None:
    text = label(_ABOUT, wrap=True)
    bench.sheets.present(f"labsync {__version__}", text, actions={"Close": lambda: None})
