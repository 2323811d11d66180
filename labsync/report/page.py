"""One self-contained HTML page from sections of text, tables and figures. Text stays text."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import ClassVar

import jinja2
from matplotlib.figure import Figure

from labsync.base.files import whole_file
from labsync.base.version import __version__
from labsync.report.style import figure_bytes


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    lines: Sequence[str]
    warning: bool = False


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    #: Shown only after a click on the caption.
    folded: bool = False


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    source: str
    caption: str


@dataclass(frozen=True)
class Fold:
    """A picture that is shown only after a click on the `title`."""

    kind: ClassVar[str] = "fold"
    title: str
    picture: Picture


#: A plain string is a paragraph.
Block = str | Bullets | Table | Picture | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def picture(figure: Figure, caption: str, *, vector: bool = True) -> Picture:
    """Embed a figure. One with very many points is smaller when it is not `vector`."""
    kind, media = ("svg", "image/svg+xml") if vector else ("png", "image/png")
    return _embedded(figure_bytes(figure, kind), media, caption)


def svg_picture(svg: str, caption: str) -> Picture:
    """A user's text may hold control characters, which XML forbids."""
    legal = re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", svg)
    return _embedded(legal.encode(errors="replace"), "image/svg+xml", caption)


def _embedded(content: bytes, media: str, caption: str) -> Picture:
    return Picture(f"data:{media};base64,{base64.b64encode(content).decode('ascii')}", caption)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates", encoding="utf-8"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )


def rendered(template: str, **values: object) -> str:
    return _templates().get_template(template).render(**values)


def write_page(
    path: Path, title: str, sections: Sequence[Section], *, subtitle: str = "", banner: str = ""
) -> None:
    """Write the page whole, in place of any that is there."""
    texts = {"title": title, "subtitle": subtitle, "banner": banner, "version": __version__}
    html = rendered("page.html", sections=sections, **texts)
    with whole_file(path, replace=True) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")
