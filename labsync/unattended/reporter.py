"""A run's report and CSVs, written when it ends, whether or not a window is still open."""

from pathlib import Path

from labsync.base.detached import Ready, run_errand, send_on_errand


def report_when_ended(run_file: Path) -> None:
    send_on_errand("labsync.unattended.reporter", str(run_file))


def _report(run_file: str, _: Ready) -> None:
    from labsync.engine.handle import RunHandle

    run = RunHandle(Path(run_file))
    ending = run.wait()

    from labsync.report.results import write_results
    from labsync.results.run_trials import analyse_runs

    # An unfinished run may be blind, and resumed. Its results are there for whoever asks.
    if ending.status == "finished" and (results := analyse_runs([run.run_file])).trials:
        write_results(results, run.run_file.parent)


if __name__ == "__main__":
    run_errand("reporter", _report)
