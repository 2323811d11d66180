import os
from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.options import Json


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run file.")],
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, csv-semicolon (with decimal commas), hdf5 or mat. By default, the name "
            "given to --out decides.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="The file to write. By default, the run's name, here."),
    ] = None,
    trials: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Only these, as `labsync info` numbers them: 1,3,5-8."),
    ] = None,
    electrodes: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these electrodes: 1-4.")
    ] = None,
    decimate: Annotated[int, typer.Option(metavar="N", help="Average each N samples.")] = 1,
    phases: Annotated[bool, typer.Option("--phases", help="Add each electrode's phase.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the file if it exists.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a run's samples out as CSV, HDF5 or a MATLAB file."""
    from labsync.base.errors import InputError
    from labsync.base.units import format_bytes
    from labsync.cli.output import print_json, progress_bar, say, warn
    from labsync.results.export import default_name, export_run, parse_numbers
    from labsync.storage.exporters.table import Selection

    out = out or Path(default_name(run, format))
    if not replace and os.path.isfile(out):  # noqa: PTH113 (Path's own raises on a long name)
        raise InputError(f"{out}: already exists. Choose another name, or add --replace.")
    selection = Selection(
        None if trials is None else parse_numbers(trials, "trials"),
        None if electrodes is None else parse_numbers(electrodes, "electrodes"),
        decimate,
        phases,
    )
    with progress_bar() as progress:
        done = export_run(run, out, format, selection, replace=replace, progress=progress)
    if as_json:
        print_json({**vars(done), "path": str(done.path)})
    else:
        say(
            f"Wrote {done.path}: {done.rows:,} rows of {'simulated ' if done.simulated else ''}"
            f"data at {done.rate_hz:g} Hz, {format_bytes(done.path.stat().st_size)}."
        )
    for warning in done.warnings:
        warn(f"Warning: {warning}")
