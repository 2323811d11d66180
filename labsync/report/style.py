"""The look that all figures share, and how they are saved. No pyplot, so no window or state."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from labsync.base.errors import InputError
from labsync.base.files import whole_file

FIGURE_FORMATS = ("png", "svg", "pdf")
INK = "#22262B"
FAINT_INK = "#6B7280"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.edgecolor": INK,
    "axes.labelcolor": INK,
    "axes.formatter.useoffset": False,
    "text.color": INK,
    # A user's "$" is a dollar sign. Write R² and φ as they are.
    "text.parse_math": False,
    "xtick.color": INK,
    "ytick.color": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "svg.hashsalt": "labsync",
}
# matplotlib's settings are global, and the app draws in worker threads.
_drawing = threading.RLock()


@contextmanager
def _styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def new_figure(
    width_in: float = 7.2, height_in: float = 3.4, *, simulated: bool = False, layout: bool = True
) -> Iterator[Figure]:
    """A figure to fill inside the block. Without `layout`, set the margins: it is much faster."""
    with _styled():
        figure = Figure((width_in, height_in), layout="constrained" if layout else None)
        if simulated:
            figure.text(0.995, 0.99, "SIMULATED", ha="right", va="top", size=7, color=FAINT_INK)
        yield figure


def figure_bytes(figure: Figure, kind: str, *, dpi: int = 200) -> bytes:
    """The figure as the content of a file of one of `FIGURE_FORMATS`."""
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white")
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path, *, replace: bool = False) -> None:
    """Write the figure whole, in the format that the name's ending asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FIGURE_FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    with whole_file(path, replace=replace) as scratch:
        scratch.write_bytes(figure_bytes(figure, kind, dpi=300))
