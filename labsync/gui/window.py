"""The window: a top bar, the navigation, and one page at a time."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QSplitter,
    QStackedWidget,
)

from labsync.gui import theme
from labsync.gui.bars import JobBar, TopBar
from labsync.gui.closing import ask_before_closing, has_questions
from labsync.gui.endings import Endings
from labsync.gui.menus import add_menus
from labsync.gui.opening import open_files
from labsync.gui.preferences import Preferences
from labsync.gui.safe_reach import SafeReach
from labsync.gui.widgets.basics import application, column, panel, row
from labsync.gui.widgets.sheets import Sheets
from labsync.gui.workbench import Workbench

SAFE_KEY = "F12"
#: Each page is imported and built when it is first shown, which keeps start-up short.
PAGES = {
    "Set up": "setup.page:SetupPage",
    "Explore": "explore.page:ExplorePage",
    "Prepare": "prepare.page:PreparePage",
    "Run": "run.page:RunPage",
    "Night": "night.page:NightPage",
    "Results": "results.page:ResultsPage",
    "Theory": "theory.page:TheoryPage",
}
#: Loaded on another thread once the window is up, so that no page keeps it waiting for scipy.
_SLOW_MODULES = ("labsync.results.live.monitor", "labsync.library.outside")
_PRELOAD_AFTER_MS = 500


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        preferences = Preferences.load()
        theme.apply_theme(preferences.theme)
        self.setWindowIcon(theme.icon("labsync"))
        self._stack = QStackedWidget()
        self.bench = bench = Workbench(preferences, Sheets(self._stack))
        self.endings = Endings(bench)
        self.safe_action = self._make_safe_action()
        self.top_bar = TopBar(bench, self.endings, self.safe_action)
        self.top_bar.cell.titled.connect(self.setWindowTitle)
        self.setWindowTitle("labsync")
        self.navigation = self._make_navigation()
        self._pages: dict[str, Any] = {}
        # A notice squeezes the page, rather than pushing the window off a small screen.
        self._stack.setMinimumSize(980, 300)
        self._closing = False
        # Notices lie beside the navigation, which they must not move, and above any sheet.
        body = row(
            self.navigation, (column(bench.notices, (bench.sheets, 1), spacing=0), 1), spacing=0
        )
        self.setCentralWidget(panel(column(self.top_bar, (body, 1), spacing=0)))
        bench.sheets.covered.connect(self.navigation.setDisabled)
        SafeReach(self.top_bar.safe, self.safe_action)
        self.setStatusBar(JobBar(bench))
        add_menus(self, bench, PAGES, self.safe_action)
        bench.page_wanted.connect(self.show_page)
        bench.results_wanted.connect(lambda paths: self.show_page("Results").open(paths))
        self.resize(QSize(1440, 900).boundedTo(self.screen().availableSize() - QSize(0, 32)))
        self.restoreGeometry(self._kept("window"))
        bench.control.tick()
        news = self.endings.tell_unseen()
        self.show_page("Run" if bench.control.busy or news else "Set up")
        application().commitDataRequest.connect(self.sign_out, Qt.ConnectionType.DirectConnection)
        QTimer.singleShot(_PRELOAD_AFTER_MS, self, self._preload)

    def show_page(self, name: str) -> Any:
        if name not in self._pages:
            page = pkgutil.resolve_name(f"labsync.gui.{PAGES[name]}")(self.bench)
            self._pages[name] = page
            self._stack.addWidget(page)
            for splitter in page.findChildren(QSplitter):
                splitter.restoreState(self._kept(splitter.objectName()))
        self._stack.setCurrentWidget(self._pages[name])
        self.navigation.setCurrentRow(list(PAGES).index(name))
        return self._pages[name]

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        urls = event.mimeData().urls()
        open_files(self.bench, [Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        leaving = self._closing or application().isSavingSession()
        if has_questions(self.bench) and not leaving:
            event.ignore()
            ask_before_closing(self.bench, self.close_now)
            return
        self._keep_layout()
        self.bench.control.release()
        for name in list(self.bench.jobs.running):
            self.bench.jobs.drop(name)

    def close_now(self) -> None:
        """Without a question."""
        self._closing = True
        self.close()

    def sign_out(self) -> None:
        """It asks nothing, which would hold the system up. A run's guardian sees to its cell."""
        if not self.bench.control.scheduled:
            self.bench.control.order(lambda run: run.abort("The user was signing out."))
        self._keep_layout()

    def _keep_layout(self) -> None:
        layout = {one.objectName(): one.saveState() for one in self._stack.findChildren(QSplitter)}
        for name, state in (layout | {"window": self.saveGeometry()}).items():
            self.bench.preferences.layout[name] = bytes(state.toBase64().data()).decode()
        self.bench.preferences.save()

    def _preload(self) -> None:
        self.bench.jobs.start("preload", lambda _: list(map(import_module, _SLOW_MODULES)), len)

    def _kept(self, name: str) -> QByteArray:
        return QByteArray.fromBase64(str(self.bench.preferences.layout.get(name, "")).encode())

    def _make_safe_action(self) -> QAction:
        action = QAction("Safe state, at once", self, autoRepeat=False)
        action.setShortcut(QKeySequence(SAFE_KEY))
        action.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        action.triggered.connect(self.endings.make_safe)
        self.addAction(action)
        return action

    def _make_navigation(self) -> QListWidget:
        navigation = QListWidget()
        navigation.setIconSize(QSize(20, 20))
        navigation.setObjectName("navigation")
        navigation.setFixedWidth(136)
        for name, place in PAGES.items():
            item = QListWidgetItem(theme.icon(place.split(".")[0]), f" {name}", navigation)
            item.setSizeHint(QSize(100, 42))
        navigation.currentRowChanged.connect(lambda index: self.show_page(list(PAGES)[index]))
        return navigation
