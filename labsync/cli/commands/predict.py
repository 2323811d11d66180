from pathlib import Path
from typing import Annotated

import typer

from labsync.cli import options


def command(
    run: Annotated[
        Path, typer.Argument(metavar="FILE", help="A run, an export, a recording or a manifest.")
    ],
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The sample rate, if the file does not tell.")
    ] = None,
    currents: Annotated[
        str | None, typer.Option(metavar="A,B", help="The pair's currents, as for analyze.")
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="2-5", help="Columns, or a run's electrodes, as one array; or all."),
    ] = None,
    noise: Annotated[
        str | None, typer.Option(metavar="A,B", help="The noise or applied potentials; or none.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The time column, by name or number; or none.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the report. [default: beside the file]")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Infer who is coupled to whom, and predict R² at other amplitudes."""
    from labsync.base.progress import portion
    from labsync.cli.output import print_json, print_table, progress_bar, say, warn
    from labsync.report.prediction import write_prediction
    from labsync.results.predict.prediction import predict
    from labsync.results.predict.prediction_text import checks_table, prediction_json
    from labsync.results.recordings.column_choice import split_names
    from labsync.results.recordings.roles import Assignment
    from labsync.results.recordings.sample_clock import parse_rate
    from labsync.results.result_text import SIMULATED_NOTICE

    rate_hz = None if rate is None else parse_rate(rate)
    groups = [split_names(one) or [] for one in group] if group else None
    assignment = Assignment(split_names(currents), split_names(noise), time, rate_hz, groups)
    report = (out or run.parent) / f"{run.stem}_prediction.html"
    with progress_bar() as progress:
        prediction = predict(run, assignment, progress=portion(progress, 0, 0.8))
        progress(0.8, "Drawing")
        write_prediction(prediction, report)
    for warning in prediction.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json({"report": str(report)} | prediction_json(prediction))
        return
    if prediction.simulated:
        say(SIMULATED_NOTICE)
    if prediction.checks:
        print_table(*checks_table(prediction))
    say("\n".join((*prediction.notes, f"Report: {report}")))
