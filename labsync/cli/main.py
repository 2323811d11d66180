"""The entry point: it gathers the commands, and turns errors into one message and an exit code."""

import importlib
import io
import pkgutil
import sys

import typer

from labsync.base.errors import LabsyncError
from labsync.cli import commands

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(
        importlib.import_module(f"{commands.__name__}.{_module.name}").command
    )


@app.callback()
def _root() -> None:
    """Noise-synchronization experiments."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe has no Ω or φ, and that must not end a command.
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="labsync")
    except LabsyncError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
