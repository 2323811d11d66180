"""What commands print. Users' text is never read as markup."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar
from rich.table import Table

from labsync.base.progress import Progress

_out = Console(markup=False, highlight=False, emoji=False)
_err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_bars: list[Bar] = []


def say(text: str = "", style: str | None = None) -> None:
    _out.print(text, style=style, soft_wrap=True)


def warn(text: str, style: str = "yellow") -> None:
    """Print to standard error, which stays free for people under --json."""
    _err.print(text, style=style, soft_wrap=True)


def print_json(value: Mapping[str, object]) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*row)
    if title:
        say(title, "bold")
    # In a file or a pipe there is no edge to fold at.
    console = _out if _out.is_terminal else Console(markup=False, emoji=False, width=200)
    console.print(table)
    say()


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error, shown only on a terminal."""
    with Bar(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=_err,
        transient=True,
        redirect_stdout=False,
        disable=not _err.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1.0)
        _bars.append(bar)
        try:
            yield lambda share, doing: bar.update(task, completed=share, description=doing)
        finally:
            _bars.remove(bar)


@contextmanager
def bars_hidden() -> Iterator[None]:
    """While someone types, since a bar redraws the line."""
    for bar in _bars:
        bar.stop()
    try:
        yield
    finally:
        for bar in _bars:
            bar.start()
