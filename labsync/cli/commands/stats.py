from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.options import Json


def command(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="R² values as text or .xlsx, wide or long.")
    ],
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="What each column holds, in order, where no header says so: for example "
            "uncorrelated,common,none or pair,condition,r2. Write skip for any other.",
        ),
    ] = None,
    amplitude: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="Labels the table, for example '50 mV'.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The worksheet, if not the first.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tests and a report here.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace results that are already in --out.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run the paired tests on a table of R² values."""
    from labsync.cli.results_folder import check_folder, save_and_print
    from labsync.results.r2_tables.analyse_table import analyse_table, parse_amplitude
    from labsync.results.recordings.column_choice import split_names

    if out:
        check_folder(out, replace, [table])
    results = analyse_table(
        table,
        split_names(columns),
        amplitude_v=None if amplitude is None else parse_amplitude(amplitude),
        sheet=sheet,
    )
    save_and_print(results, out, as_json)
