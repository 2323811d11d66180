"""The functions behind `import labsync`. Tables are pandas frames, with the columns of --json."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from labsync.base.progress import Progress, no_progress, portion
from labsync.engine.handle import RunHandle
from labsync.experiment.following import Ask, follow, require_finished
from labsync.experiment.launch import resume_run, start_experiment
from labsync.protocol.schema import load_protocol
from labsync.report.bars import bar_figure
from labsync.report.results import write_results
from labsync.results import result_records
from labsync.results.export import export_run
from labsync.results.findings import Results as _Results
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.roles import Assignment
from labsync.results.result_text import statement
from labsync.results.run_trials import analyse_runs
from labsync.rig.backends import load_profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """R² of each trial and the paired tests. Made by `run`, `resume`, `analyze` and `stats`."""

    def __init__(self, results: _Results, run_file: Path | None = None) -> None:
        self._results = results
        #: Set by `run` and `resume`.
        self.run_file = run_file
        self.simulated = results.simulated
        self.warnings = results.warnings
        self.trials = pd.DataFrame(
            result_records.trial_records(results), columns=list(result_records.TRIAL_KEYS)
        )
        self.comparisons = pd.DataFrame(
            result_records.comparison_records(results), columns=list(result_records.COMPARISON_KEYS)
        )

    def figure(self) -> "Figure":
        """The bar figure, with each pair's points and the arrows."""
        return bar_figure(self._results)

    def write(self, folder: str | Path) -> Path:
        """Write trials.csv, comparisons.csv and report.html, and return the report's path."""
        return write_results(self._results, folder).report

    def __repr__(self) -> str:
        return "\n".join([self._results.about.title, *statement(self._results), *self.warnings])


def run(
    protocol: str | Path,
    rig: str | Path = "simulated",
    *,
    out: str | Path = "runs",
    seed: int | None = None,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Results:
    """Run a protocol on a rig, each a path or a bundled name, and analyse it.

    `speed` is times real time, for a simulated cell. `ask` is shown each wiring that the operator
    must make, and returns True once it is made. A run that does not finish raises RunError.
    """
    documents = load_protocol(protocol), load_profile(rig)
    started = start_experiment(*documents, out=Path(out), seed=seed, speed=speed)
    return _see_through(started, ask, progress)


def resume(
    run_file: str | Path,
    *,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Results:
    """Finish a run that was interrupted, was stopped or failed."""
    return _see_through(resume_run(Path(run_file), speed=speed), ask, progress)


def _see_through(started: RunHandle, ask: Ask | None, progress: Progress) -> Results:
    require_finished(started, follow(started, portion(progress, 0, 0.9), ask))
    results = analyse_runs([started.run_file], progress=portion(progress, 0.9, 1))
    return Results(results, started.run_file)


def analyze(
    *files: str | Path,
    rate_hz: float | None = None,
    currents: Sequence[str] | None = None,
    noise: Sequence[str] | None = None,
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Analyse runs, exports, outside recordings or manifests as one experiment."""
    assignment = Assignment(currents=currents, noise=noise, rate_hz=rate_hz)
    return Results(analyse_files(files, assignment, protophase=protophase, progress=progress))


def stats(table: str | Path, columns: Sequence[str] | None = None) -> Results:
    """Paired tests on a table of R² values. `columns` names those of a table without a header."""
    return Results(analyse_table(table, columns))


def export(
    run_file: str | Path, out: str | Path, format: str | None = None, *, replace: bool = False
) -> None:
    """Write a whole run as "csv", "hdf5" or "mat". By default the name of `out` decides."""
    export_run(run_file, out, format, replace=replace)
