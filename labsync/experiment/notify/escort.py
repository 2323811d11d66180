"""What goes with every run that starts: a pointer to it, and a notifier if anyone is listening."""

import logging
from pathlib import Path

from labsync.base.detached import send_on_errand
from labsync.base.errors import LabsyncError
from labsync.base.files import whole_file
from labsync.base.places import state_dir
from labsync.experiment.notify.addresses import saved_addresses

#: A person sits before these.
_ATTENDED = ("doctor", "explore")


def escort(run_file: Path, kind: str, since: float) -> None:
    """Events before `since` (seconds since 1970) are no news. No failure here ends the run."""
    try:
        if kind not in _ATTENDED and saved_addresses():
            send_on_errand("labsync.experiment.notify.notifier", [str(run_file), since])
        with whole_file(_pointer(), replace=True) as scratch:
            scratch.write_text(str(run_file), encoding="utf-8", errors="surrogateescape")
    except (LabsyncError, OSError):
        logging.exception("Nobody will be told of %s", run_file)


def latest_run() -> Path | None:
    """The run that this user last started or resumed, from any front."""
    try:
        return Path(_pointer().read_text(encoding="utf-8", errors="surrogateescape"))
    except OSError:
        return None


def _pointer() -> Path:
    return state_dir("latest") / "run.txt"
