"""The light and the dark theme. Data colours show on both, so only their surroundings change."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from labsync.gui.widgets.basics import application as running_application

THEMES = ("system", "light", "dark")
#: A pair's first and second electrode.
PAIR_COLOURS = ("#0FA08F", "#B565D8")
TRACE = "#7587A1"
SHADE = QColor(240, 190, 40, 48)

_FOLDER = Path(__file__).parent
_FONT_PIXELS = 13


@dataclass(frozen=True)
class Colours:
    window: str
    card: str
    field: str
    line: str
    edge: str
    ink: str
    muted: str
    faint: str
    accent: str
    link: str
    wash: str
    caution: str
    caution_wash: str
    bad: str
    bad_wash: str


_LIGHT = Colours(
    window="#F3F5F8", card="#FFFFFF", field="#FFFFFF", line="#DFE3EA", edge="#C5CCD6",
    ink="#1B2330", muted="#596577", faint="#929CAB", accent="#1F5FBF", link="#1F5FBF",
    wash="#E4EDFB", caution="#8A5A00", caution_wash="#FCF0CF", bad="#B9201F", bad_wash="#FBE2E0",
)  # fmt: skip
_DARK = Colours(
    window="#14181F", card="#1D222B", field="#161A21", line="#2D343F", edge="#414A58",
    ink="#E6EAF0", muted="#A1ACBC", faint="#6C7787", accent="#2B6BD0", link="#7DB1FF",
    wash="#22344F", caution="#F0C05A", caution_wash="#40351A", bad="#FF8F88", bad_wash="#4A2424",
)  # fmt: skip


def colours() -> Colours:
    return _DARK if QApplication.palette().window().color().lightness() < 128 else _LIGHT


def icon(name: str) -> QIcon:
    return QIcon(str(_FOLDER / "icons" / f"{name}.svg"))


def apply_theme(name: str) -> None:
    application = running_application()
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = _DARK if name == "dark" or (name == "system" and system_is_dark) else _LIGHT
    sheet = Template((_FOLDER / "style.qss").read_text(encoding="utf-8")).substitute(
        asdict(chosen), icons=(_FOLDER / "icons").as_posix()
    )
    if sheet == application.styleSheet():
        return
    if not application.styleSheet():
        application.setStyle("Fusion")
        font = application.font()
        font.setPixelSize(_FONT_PIXELS)
        application.setFont(font)
    application.setPalette(_palette(chosen))
    application.setStyleSheet(sheet)


def _palette(chosen: Colours) -> QPalette:
    palette, role = QPalette(QColor(chosen.card), QColor(chosen.window)), QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), chosen.ink),
        ((role.Base, role.ToolTipBase), chosen.card),
        ((role.AlternateBase,), chosen.window),
        ((role.PlaceholderText,), chosen.faint),
        ((role.Highlight,), chosen.accent),
        ((role.Link,), chosen.link),
        ((role.HighlightedText,), "white"),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    return palette
