"""The manual, read inside the window: a lab's computer may have no network."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument
from PySide6.QtWidgets import QTextBrowser

from labsync.gui.widgets.basics import STRETCH, button, row
from labsync.gui.workbench import Workbench

_PAGES = {
    "Contents": "README.md",
    "Tutorial": "docs/tutorial.md",
    "The app": "docs/reference/app.md",
}
_PICTURE_PIXELS = 860


def manual_folder() -> Path:
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "bundled" / "manual"
    return in_wheel if in_wheel.is_dir() else package.parent


class Manual(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(18)
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._space_out)
        self.sourceChanged.connect(self._go_to_heading)

    def show_page(self, name: str) -> None:
        self.setSource(QUrl.fromLocalFile(str(manual_folder() / name)))

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        found = super().loadResource(kind, name)
        if kind == QTextDocument.ResourceType.ImageResource and isinstance(found, QByteArray):
            picture = QImage.fromData(found)
            width = min(picture.width(), _PICTURE_PIXELS)
            return picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return found

    def _follow(self, link: QUrl) -> None:
        target = self.source().resolved(link)
        if target.isLocalFile() and target.path().endswith(".md"):
            self.setSource(target)
        else:
            QDesktopServices.openUrl(target)

    def _space_out(self) -> None:
        block = self.document().begin()
        while block.isValid():
            cursor, style = QTextCursor(block), block.blockFormat()
            if not (cursor.currentTable() or style.hasProperty(style.Property.BlockCodeFence)):
                style.setTopMargin(20 if style.headingLevel() else 4 if block.textList() else 9)
                style.setBottomMargin(4 if block.textList() else 9)
                cursor.setBlockFormat(style)
            block = block.next()

    def _go_to_heading(self, source: QUrl) -> None:
        """Qt gives the headings of Markdown no anchors."""
        block, wanted = self.document().begin(), _letters(source.fragment())
        while wanted and block.isValid():
            if block.blockFormat().headingLevel() and _letters(block.text()) == wanted:
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return
            block = block.next()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))


def show_manual(bench: Workbench) -> None:
    manual = Manual()
    links = [
        button(name, partial(manual.show_page, page), "quiet") for name, page in _PAGES.items()
    ]
    top = row(button("Back", manual.backward, "quiet"), *links, STRETCH)
    bench.sheets.present(
        "Manual", top, (manual, 1), actions={"Close": lambda: None}, size=(960, 2000)
    )
    manual.show_page(_PAGES["The app"])
    manual.setFocus()
