from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A run, recording, table, protocol or profile."),
    ] = None,
) -> None:
    """Open the app."""
    from labsync.base.errors import InputError, RunError

    if file is not None and not file.is_file():
        raise InputError(f"{file}: no such file. Check the path.")
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        raise RunError(
            f"The app cannot load Qt ({error}). Install that system library; on Debian or Ubuntu, "
            "libegl1 and libxkbcommon-x11-0. Everything also works from the terminal: see "
            "`labsync --help`."
        ) from None
    from labsync.gui.app import run_app

    raise typer.Exit(run_app(file))
