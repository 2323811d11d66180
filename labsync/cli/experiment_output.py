"""What `run` and `resume` do once the run is started: watch, analyse, report."""

from labsync.base.errors import RunError
from labsync.cli.output import progress_bar, say
from labsync.cli.running import watch
from labsync.engine.handle import RunHandle
from labsync.storage.run_reader import RunReader


def see_through(run: RunHandle, *, yes: bool, as_json: bool) -> None:
    """A run that ends early still gives the results of its finished trials."""
    ending = watch(run, yes)

    from labsync.base.progress import portion
    from labsync.cli.results_output import print_results
    from labsync.report.results import write_results
    from labsync.studies.results import analyse_runs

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
    if ending.status != "finished":
        outcome = "failed" if ending.status == "failed" else f"was {ending.status}"
        with RunReader(run.run_file) as file:
            state = (
                "The rig is in its safe state." if file.sample_count else "Nothing was recorded."
            )
        raise RunError(
            f"The run {outcome}. {ending.reason} {state} "
            f'To go on with it:\n  labsync resume "{run.run_file}"'
        )
