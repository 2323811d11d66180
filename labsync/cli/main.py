"""The entry point: it gathers the commands, and turns errors into one message and an exit code."""

import importlib
import io
import logging
import sys
from typing import Annotated

import typer

from labsync.base.errors import LabsyncError
from labsync.base.version import __version__

#: In the order of a day's work, which is that of --help.
COMMANDS = (
    "gui", "init", "check", "run", "resume", "safe", "doctor", "survey", "onset", "plan",
    "analyze", "stats", "predict", "info", "export", "model", "sweep", "reproduce",
)  # fmt: skip

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _name in COMMANDS:
    app.command(_name)(importlib.import_module(f"labsync.cli.commands.{_name}").command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Noise-synchronization experiments on a multichannel potentiostat, real or simulated.

    With no command, it opens the app. A first try: labsync run quick
    """
    if version:
        print(f"labsync {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        importlib.import_module("labsync.cli.commands.gui").command()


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
    except Exception as error:
        from labsync.base.log import start_log

        log = start_log("command")
        logging.exception("labsync %s", " ".join(sys.argv[1:]))
        print(f"Error: labsync met a fault ({error!r}). The details are in {log}", file=sys.stderr)
        sys.exit(1)
