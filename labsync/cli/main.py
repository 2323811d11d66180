"""The entry point: it gathers the commands, and turns errors into one message and an exit code."""

import importlib
import io
import logging
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from labsync.base.errors import LabsyncError
from labsync.base.version import __version__

#: By job, in the order of --help.
COMMANDS = {
    "Start here": ("run", "gui", "init", "shortcut"),
    "Prepare": ("check", "doctor", "survey", "onset", "plan"),
    "While it runs": ("safe", "resume", "queue", "notify", "serve"),
    "Results": ("analyze", "stats", "predict", "info", "export"),
    "The paper's models": ("model", "sweep", "reproduce"),
}


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, names in COMMANDS.items():
            rows = [(f"{name:9}", self.commands[name].get_short_help_str(85)) for name in names]
            with formatter.section(job):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_ByJob,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _names in COMMANDS.values():
    for _name in _names:
        _command = importlib.import_module(f"labsync.cli.commands.{_name}").command
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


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
            # Windows gives a pipe or a file its ANSI code page, which has no −, Ω or φ.
            ours = not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if ours else None, errors="replace")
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
