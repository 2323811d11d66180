from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A run, recording, table, protocol or profile."),
    ] = None,
) -> None:
    """Open the app."""
    from labsync.base.errors import InputError
    from labsync.gui.desktop import require_desktop

    if file is not None and not file.is_file():
        raise InputError(f"{file}: no such file. Check the path.")
    require_desktop()
    from labsync.gui.app import run_app

    raise typer.Exit(run_app(file))
