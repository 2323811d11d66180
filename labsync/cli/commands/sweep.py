from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.model_flags import (
    ListParameters,
    ModelName,
    print_parameters,
    r2_text,
    with_model_flags,
)
from labsync.cli.options import Json, Seed

_MOST_ROWS_SHOWN = 40


@with_model_flags
def command(
    name: ModelName,
    parameters: ListParameters = False,
    seed: Seed = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV table.")] = Path("sweep.csv"),
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite FILE.")] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Json = False,
    **given: str | None,
) -> None:
    """Run a model at every combination of some parameters.

    Any parameter takes a list (common,uncorrelated) or FIRST:LAST:COUNT (0:2:21). After an
    interruption, the same command continues. The seed is 0 unless given.
    """
    from labsync.cli.output import print_json, print_table, progress_bar, say, warn
    from labsync.theory.sweep import journal_of, sweep_model

    if parameters:
        print_parameters(name, as_json)
        return
    try:
        with progress_bar() as progress:
            sweep = sweep_model(
                name,
                out=out,
                replace=replace,
                seed=seed or 0,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                **given,
            )
    except KeyboardInterrupt:
        warn(f"Stopped. The same command continues from {journal_of(out)}.")
        raise typer.Exit(130) from None
    if problems := [row["problem"] for row in sweep.rows if row["problem"]]:
        warn(f"{len(problems)} of {len(sweep.rows)} cases have no value. The first: {problems[0]}")
    if as_json:
        about = {"model": sweep.model, "seed": sweep.seed, "varied": sweep.varied}
        print_json({**about, "table": str(out), "points": sweep.rows})
        return
    if len(sweep.rows) <= _MOST_ROWS_SHOWN:
        rows = [[*(str(row[key]) for key in sweep.varied), r2_text(row)] for row in sweep.rows]
        print_table([*sweep.varied, "R²"], rows)
    say(f"Saved {len(sweep.rows)} rows in {out}")
