"""A run's report and CSVs, written when it ends, whether or not a window is still open."""

import os
import time
from pathlib import Path

from filelock import FileLock

from labsync.base.detached import Ready, run_errand, send_on_errand
from labsync.base.places import state_dir


def report_when_ended(run_file: Path) -> None:
    send_on_errand("labsync.unattended.reporter", str(run_file))


def write_missing_report(run_file: Path) -> None:
    """One process at a time, so that whoever comes second finds it written."""
    from labsync.report.results import report_run
    from labsync.storage.run_reader import RunReader

    report = run_file.with_name("report.html")
    with FileLock(state_dir("queue") / "report.lock"):
        with RunReader(run_file) as run:
            kind, ended = run.header.kind, run.ending.time
        written = report.exists() and ended and report.stat().st_mtime > ended
        began = time.time()
        if kind == "experiment" and not written and report_run(run_file)[1]:
            os.utime(report, (began, began))  # The run may have been resumed, and ended again.


def _report(run_file: str, _: Ready) -> None:
    from labsync.engine.handle import RunHandle
    from labsync.experiment.safety import wait_until_safe

    run = RunHandle(Path(run_file))
    wait_until_safe(run)
    write_missing_report(run.run_file)


if __name__ == "__main__":
    run_errand("reporter", _report)
