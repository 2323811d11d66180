from pathlib import Path
from typing import Annotated

import typer

from labsync.cli import options
from labsync.cli.commands.run import Tables


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run file that did not finish.")],
    speed: options.Speed = options.Pace.max,
    yes: options.Yes = False,
    tables: Tables = False,
    as_json: options.Json = False,
) -> None:
    """Finish an interrupted, stopped or failed run."""
    from labsync.cli.experiment_output import see_through
    from labsync.cli.output import warn
    from labsync.experiment.launch import resume_run

    resumed = resume_run(run, speed=speed.speed, warn=lambda text: warn(f"Warning: {text}"))
    see_through(resumed, yes=yes, as_json=as_json, tables=tables)
