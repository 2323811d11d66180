"""One rig, one holder."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from labsync.base.errors import RunError
from labsync.base.places import state_dir
from labsync.engine.mailbox import ActiveRun, active_runs
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile


class RigBusy(RunError):
    """Another run holds the rig."""


def resources_of(profile: Profile) -> list[str]:
    return sorted({name.lower() for name in rig_class(profile).resources(profile)})


def claims_of(profile: Profile) -> list[str]:
    """What a run is found by. A simulated cell locks nothing, and goes by its name."""
    return resources_of(profile) or [f"{profile.backend} {profile.name}".lower()]


def holders_of(profile: Profile) -> list[ActiveRun]:
    wanted = set(claims_of(profile))
    return [run for run in active_runs() if wanted.intersection(run.resources)]


@contextmanager
def holding_rig(profile: Profile, wait_s: float = 0.5) -> Iterator[None]:
    """The system frees the locks when their holder dies."""
    with ExitStack() as held:
        for resource in resources_of(profile):
            name = hashlib.sha256(resource.encode()).hexdigest()[:24]
            lock = FileLock(_lock_folder() / f"{name}.lock", mode=0o666, thread_local=False)
            try:
                held.enter_context(lock.acquire(timeout=wait_s))
            except (Timeout, PermissionError):
                holder = next((run.run_file for run in holders_of(profile)), "another program")
                raise RigBusy(
                    f'The rig "{profile.name}" is in use by {holder}. Wait for it to end, or end '
                    "it with `labsync safe`."
                ) from None
        yield


def _lock_folder() -> Path:
    """Shared by all users of the computer, as the rig is."""
    if "LABSYNC_HOME" in os.environ:
        return state_dir("locks")
    # Not ProgramData, where only its maker may open for writing a lock that a crash left.
    root = os.environ.get("PUBLIC", "C:/Users/Public") if sys.platform == "win32" else "/tmp"
    folder = Path(root) / "labsync-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # Only its maker may, and has.
        folder.chmod(0o777)
    return folder
