"""What `run` and `resume` do once the run is started: watch, analyse, report."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from labsync.base.errors import LabsyncError, RunError
from labsync.cli.output import print_json, print_table, progress_bar, say, warn
from labsync.cli.running import watch
from labsync.engine.handle import RunHandle
from labsync.experiment.launch import resumable_header
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

if TYPE_CHECKING:
    from labsync.results.findings import Measured
    from labsync.results.trial import Trial

_Known = dict["Trial", "Measured"]


def see_through(run: RunHandle, *, yes: bool, as_json: bool, tables: bool) -> None:
    """A run that ends early still gives the results of its finished trials, unless it is blind."""
    with _working_ahead(run.run_file) as known:
        ending = watch(run, yes)
    finished = ending.status == "finished"
    try:
        with RunReader(run.run_file) as file:
            kind = file.header.kind
        if kind == "experiment":
            _show_results(run, ending, as_json, tables, known)
        elif finished:
            _show_findings(run, kind, as_json)
    except LabsyncError as error:
        if finished:
            raise
        warn(f"Error: {error}")  # As on a full disk. Why the run ended matters more.
    if not finished:
        raise RunError(ending.summary + _way_on(run.run_file))


def _way_on(run_file: Path) -> str:
    try:
        resumable_header(run_file)
    except LabsyncError:
        return ""
    return f' To go on with it:\n  labsync resume "{run_file}"'


@contextmanager
def _working_ahead(run_file: Path) -> Iterator[_Known]:
    """Loading and measuring take seconds, which are better spent while the run is recorded."""
    known: _Known = {}
    ended = threading.Event()

    def work() -> None:
        with suppress(Exception):  # It fails again where it is needed, and is told there.
            from labsync.results.measuring_ahead import measure_ahead

            importlib.import_module("labsync.report.results")
            measure_ahead(run_file, known, ended)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        yield known
    finally:
        ended.set()
        worker.join()


def _show_results(
    run: RunHandle, ending: Ending, as_json: bool, tables: bool, known: _Known
) -> None:
    from labsync.cli.results_output import print_finding, print_results
    from labsync.report.results import report_run

    with progress_bar() as progress:
        results, report = report_run(run.run_file, progress=progress, known=known)
    facts = {
        "run_file": str(run.run_file),
        "report": report and str(report),
        "status": ending.status,
    }
    if results is None:
        warn("The run is blind, so its results stay hidden until it is finished.")
        if as_json:
            print_json(facts | {"blind": True})
    elif as_json:
        print_results(results, as_json=True, extra=facts)
    elif report:
        (print_results if tables else print_finding)(results)
        say(f"Run file: {run.run_file}\nReport:   {report}")
        if not tables:
            say("For the full tables, open the report or give the run file to labsync analyze.")


def _show_findings(run: RunHandle, kind: str, as_json: bool) -> None:
    """Of a resumed survey or onset search."""
    from labsync.cli.preparing import run_line
    from labsync.experiment.survey import survey_text
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.experiment.survey.onset import read_onset

    if as_json:
        print_json(survey_text.findings_json(run.run_file) | {"status": "finished"})
        return
    survey = read_survey(run.run_file)
    onset = read_onset(run.run_file) if kind == "onset" else None
    print_table(*survey_text.survey_table(survey), f"Electrodes at {survey.potential_v:g} V")
    if onset:
        print_table(*survey_text.onset_table(onset), "Onset of locking")
    elif survey.proposed:
        print_table(*survey_text.proposal_table(survey), "Proposed pairs")
    say(run_line(run.run_file))
