"""What `run` and `resume` do once the run is started: watch, analyse, report."""

import importlib
import threading
from contextlib import suppress

from labsync.base.errors import LabsyncError, RunError
from labsync.cli.output import print_json, print_table, progress_bar, say, warn
from labsync.cli.running import watch
from labsync.engine.handle import RunHandle
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending


def see_through(run: RunHandle, *, yes: bool, as_json: bool, tables: bool) -> None:
    """A run that ends early still gives the results of its finished trials, unless it is blind."""
    loading = threading.Thread(target=_load_report, daemon=True)
    loading.start()
    try:
        ending = watch(run, yes)
    finally:
        loading.join()
    with RunReader(run.run_file) as file:
        kind = file.header.kind
    finished = ending.status == "finished"
    try:
        if kind == "experiment":
            _show_results(run, ending, as_json, tables)
        elif finished:
            _show_findings(run, kind, as_json)
    except LabsyncError as error:
        if finished:
            raise
        warn(f"Error: {error}")  # As on a full disk. Why the run ended matters more.
    if not finished:
        raise RunError(f'{ending.summary} To go on with it:\n  labsync resume "{run.run_file}"')


def _load_report() -> None:
    """That takes a second, which is better spent while the run is recorded."""
    with suppress(Exception):  # It fails again where it is needed, and is told there.
        importlib.import_module("labsync.report.results")


def _show_results(run: RunHandle, ending: Ending, as_json: bool, tables: bool) -> None:
    from labsync.cli.results_output import print_finding, print_results
    from labsync.report.results import report_run

    with progress_bar() as progress:
        results, report = report_run(run.run_file, progress=progress)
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
    from labsync.cli.preparing import run_json, run_line
    from labsync.experiment.survey import survey_text
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.experiment.survey.onset import read_onset

    survey = read_survey(run.run_file)
    onset = read_onset(run.run_file) if kind == "onset" else None
    if as_json:
        facts = run_json(run.run_file) | {"status": "finished"}
        print_json(facts | survey_text.survey_json(survey, onset))
        return
    print_table(*survey_text.survey_table(survey), f"Electrodes at {survey.potential_v:g} V")
    if onset:
        print_table(*survey_text.onset_table(onset), "Onset of locking")
    elif survey.proposed:
        print_table(*survey_text.proposal_table(survey), "Proposed pairs")
    say(run_line(run.run_file))
