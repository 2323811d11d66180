from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.options import Json

_COLUMNS = "by name, number from 1 or range"


class Phase(StrEnum):
    even = "even"
    hilbert = "hilbert"
    peaks = "peaks"


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Runs, exports, recordings or a .toml manifest."),
    ],
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The sample rate, if the file does not tell.")
    ] = None,
    currents: Annotated[
        str | None, typer.Option(metavar="A,B", help=f"The pair's currents, {_COLUMNS}.")
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="2-5", help="Columns, or a run's electrodes, as one array; or all."),
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="The files hold a channel each, of one recording.")
    ] = False,
    noise: Annotated[
        str | None,
        typer.Option(metavar="A,B", help=f"The noise or applied potentials, {_COLUMNS}; or none."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The time column, by name or number; or none.")
    ] = None,
    phase: Annotated[
        Phase,
        typer.Option(
            case_sensitive=False, help="Even is the Hilbert phase, freed of the waveform."
        ),
    ] = Phase.even,
    protophase: Annotated[
        bool, typer.Option("--protophase", help="The same as --phase even.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the report and tables. By default, a new folder."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace results that are already in --out.")
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Only print the results; write no files.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Analyse runs, pooled, or recordings made by other programs."""
    from labsync.cli.output import progress_bar
    from labsync.cli.results_folder import check_folder, free_folder, save_and_print
    from labsync.results.recordings.analyse_files import analyse_files
    from labsync.results.recordings.column_choice import split_names
    from labsync.results.recordings.roles import Assignment
    from labsync.results.recordings.sample_clock import parse_rate

    if out and no_report:
        raise typer.BadParameter("--no-report writes nothing, so leave --out out.")
    if out:
        check_folder(out, replace, files)
    rate_hz = None if rate is None else parse_rate(rate)
    groups = [split_names(one) or [] for one in group] if group else None
    assignment = Assignment(split_names(currents), split_names(noise), time, rate_hz, groups)
    with progress_bar() as progress:
        results = analyse_files(
            files,
            assignment,
            join=join,
            phase=phase.value,
            protophase=protophase,
            progress=progress,
        )
    save_and_print(results, None if no_report else out or free_folder(files), as_json)
