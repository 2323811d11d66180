"""The theory beside the data."""

from PySide6.QtWidgets import QTabWidget

from labsync.gui.theory.exact import ExactPair
from labsync.gui.theory.models import Models
from labsync.gui.widgets.basics import Page, label
from labsync.gui.workbench import Workbench


class TheoryPage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.exact, self.models, self.tabs = ExactPair(), Models(bench), QTabWidget()
        self.tabs.addTab(self.exact, "Exact pair")
        self.tabs.addTab(self.models, "All models")
        self.fill(label("Theory", "title"), (self.tabs, 1))
