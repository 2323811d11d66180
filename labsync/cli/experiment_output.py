"""What `run` and `resume` do once the run is started: watch, analyse, report."""

from labsync.base.errors import LabsyncError, RunError
from labsync.cli.output import print_json, print_table, progress_bar, say, warn
from labsync.cli.running import watch
from labsync.engine.handle import RunHandle
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending


def see_through(run: RunHandle, *, yes: bool, as_json: bool) -> None:
    """A run that ends early still gives the results of its finished trials."""
    ending = watch(run, yes)
    with RunReader(run.run_file) as file:
        kind, recorded = file.header.kind, file.sample_count
    finished = ending.status == "finished"
    try:
        if kind == "experiment":
            _show_results(run, ending, as_json)
        elif finished:
            _show_findings(run, kind, as_json)
    except LabsyncError as error:
        if finished:
            raise
        warn(f"Error: {error}")  # As on a full disk. Why the run ended matters more.
    if not finished:
        outcome = "failed" if ending.status == "failed" else f"was {ending.status}"
        state = "The rig is in its safe state." if recorded else "Nothing was recorded."
        raise RunError(
            f"The run {outcome}. {ending.reason} {state} "
            f'To go on with it:\n  labsync resume "{run.run_file}"'
        )


def _show_results(run: RunHandle, ending: Ending, as_json: bool) -> None:
    from labsync.base.progress import portion
    from labsync.cli.results_output import print_results
    from labsync.report.results import write_results
    from labsync.results.run_trials import analyse_runs

    with progress_bar() as progress:
        results = analyse_runs([run.run_file], progress=portion(progress, 0, 0.7))
        report = None
        if results.trials:
            folder = run.run_file.parent
            report = write_results(results, folder, progress=portion(progress, 0.7, 1)).report
    if as_json or results.trials:
        paths = {"run_file": str(run.run_file), "report": report and str(report)}
        print_results(results, as_json=as_json, extra=paths | {"status": ending.status})
    if report and not as_json:
        say(f"Run file: {run.run_file}\nReport:   {report}")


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
