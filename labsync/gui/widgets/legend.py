"""Names beside their colours."""

import html
from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel


class Legend(QLabel):
    def __init__(self, colours: Mapping[str, str] | None = None, *, wrap: bool = False) -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText, wordWrap=wrap)
        self.setProperty("role", "muted")
        self.setMinimumWidth(20)
        self.name(colours or {})

    def name(self, colours: Mapping[str, str]) -> None:
        entries = (
            f'<span style="color:{colour}">●</span>&nbsp;'
            + html.escape(name[:40]).replace(" ", "&nbsp;")
            for name, colour in colours.items()
        )
        self.setText("&nbsp;&nbsp; ".join(entries))
