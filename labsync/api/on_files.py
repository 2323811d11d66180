"""The public functions that read runs, recordings and tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from labsync.analysis.phases import PhaseMethod
from labsync.api.outcomes import Prediction, Results
from labsync.base.progress import Progress, no_progress
from labsync.results.export import export_run
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.roles import Assignment


def analyze(
    *files: str | Path,
    rate_hz: float | None = None,
    currents: Sequence[str] | None = None,
    noise: Sequence[str] | None = None,
    time: str | None = None,
    group: Sequence[str | int] | str | None = None,
    join: bool = False,
    phase: PhaseMethod = "even",
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Analyse runs, exports, outside recordings or manifests as one experiment.

    `group` is "all", a range such as "2-5", or a list. `join` takes the files as one recording.
    """
    assignment = Assignment(currents=currents, noise=noise, time=time, rate_hz=rate_hz, group=group)
    return Results(
        analyse_files(
            files, assignment, join=join, phase=phase, protophase=protophase, progress=progress
        )
    )


def stats(table: str | Path, columns: Sequence[str] | None = None) -> Results:
    """Paired tests on a table of R² values. `columns` names those of a table without a header."""
    return Results(analyse_table(table, columns))


def predict(
    file: str | Path,
    *,
    rate_hz: float | None = None,
    currents: Sequence[str] | None = None,
    noise: Sequence[str] | None = None,
    time: str | None = None,
    group: Sequence[str | int] | str | None = None,
    report: str | Path | None = None,
    progress: Progress = no_progress,
) -> Prediction:
    """Infer who is coupled to whom, and predict R² at other amplitudes.

    The columns are named as for `analyze`. `report` names a page to write.
    """
    from labsync.report.prediction import write_prediction
    from labsync.results.predict import prediction
    from labsync.results.predict.prediction_text import prediction_json

    assignment = Assignment(currents=currents, noise=noise, time=time, rate_hz=rate_hz, group=group)
    found = prediction.predict(Path(file), assignment, progress=progress)
    if report is not None:
        write_prediction(found, Path(report))
    r2 = pd.DataFrame(found.r2, index=pd.Index(found.amplitudes_v, name="amplitude_v"))
    links = [{"group": one.group, **vars(link)} for one in found.networks for link in one.links]
    return Prediction.of(prediction_json(found), r2=r2, links=pd.DataFrame(links))


def export(
    run_file: str | Path, out: str | Path, format: str | None = None, *, replace: bool = False
) -> None:
    """Write a whole run as "csv", "hdf5" or "mat". By default the name of `out` decides."""
    export_run(run_file, out, format, replace=replace)
