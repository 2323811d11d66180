from pathlib import Path
from typing import Annotated

import typer

from labsync.cli import options


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="An experiment's run file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the report. [default: beside the run]")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit a phase model to a run, and predict R² at other amplitudes."""
    from labsync.base.progress import portion
    from labsync.cli.output import print_json, print_table, progress_bar, say, warn
    from labsync.report.prediction import write_prediction
    from labsync.results.predict.prediction import predict
    from labsync.results.predict.prediction_text import checks_table, prediction_json
    from labsync.results.result_text import SIMULATED_NOTICE

    report = (out or run.parent) / f"{run.stem}_prediction.html"
    with progress_bar() as progress:
        prediction = predict(run, progress=portion(progress, 0, 0.8))
        progress(0.8, "Drawing")
        write_prediction(prediction, report)
    for warning in prediction.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json({"report": str(report)} | prediction_json(prediction))
        return
    if prediction.simulated:
        say(SIMULATED_NOTICE)
    print_table(*checks_table(prediction))
    say("\n".join((*prediction.notes, f"Report: {report}")))
