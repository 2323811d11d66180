"""A run's report and CSVs, written when it ends, whether or not a window is still open."""

from pathlib import Path

from labsync.base.detached import Ready, run_errand, send_on_errand


def report_when_ended(run_file: Path) -> None:
    send_on_errand("labsync.unattended.reporter", str(run_file))


def _report(run_file: str, _: Ready) -> None:
    from labsync.engine.handle import RunHandle
    from labsync.experiment.safety import wait_until_safe

    run = RunHandle(Path(run_file))
    wait_until_safe(run)

    from labsync.report.results import report_run

    report_run(run.run_file)


if __name__ == "__main__":
    run_errand("reporter", _report)
