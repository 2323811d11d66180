"""Putting a rig in its safe state when no guardian does."""

import logging
import time
from contextlib import ExitStack
from dataclasses import replace

from labsync.base.errors import LabsyncError
from labsync.engine.engine import record_ending
from labsync.engine.handle import RunHandle
from labsync.engine.locks import RigBusy, holders_of, holding_rig
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.checks import Check
from labsync.rig.contract import RigOptions
from labsync.rig.profile import Profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

_LET_GO_S = 10.0


def make_rig_safe(profile: Profile) -> list[Check]:
    """End any run that holds the rig, then set the safe state, even if that run does not end."""
    checks = []
    holders = [RunHandle(run.run_file) for run in holders_of(profile)]
    for run in holders:
        run.abort()
    deadline = time.monotonic() + _LET_GO_S
    with ExitStack() as stack:
        try:
            stack.enter_context(holding_rig(profile, _LET_GO_S if holders else 0.5))
        except RigBusy:
            detail = "Another program holds the rig, and may switch it on again. End that program."
            checks.append(Check("Rig released", "failed", detail))
        while any(run.running for run in holders) and time.monotonic() < deadline:
            time.sleep(0.05)
        checks += [
            Check("Run ended", "failed" if run.running else "ok", str(run.run_file))
            for run in holders
        ]
        doubts = _set_safe_state(profile)
    checks += [Check("Safe state", "failed", doubt) for doubt in doubts]
    if not doubts:
        checks.append(Check("Safe state", "ok", f'"{profile.name}" is in its safe state.'))
    return checks


def wait_until_safe(run: RunHandle) -> Ending:
    """Wait for a run's end. If its engine and guardian both died, take their place."""
    ending = run.wait()
    if ending.unsafe is not None:
        return ending
    try:
        with RunReader(run.run_file) as file:
            profile = parse_profile(file.header.profile_text).value
        with holding_rig(profile):
            ending = replace(ending, unsafe=_set_safe_state(profile), time=time.time())
    except LabsyncError as error:
        return replace(ending, unsafe=(str(error),))
    record_ending(run.run_file, ending)
    return ending


def _set_safe_state(profile: Profile) -> tuple[str, ...]:
    kind = rig_class(profile)
    try:
        with kind.provide(profile, RigOptions()) as options:
            rig = kind(profile, options)
            try:
                return tuple(rig.make_safe())
            finally:
                rig.close()
    except LabsyncError as error:
        return (str(error),)
    except Exception as error:  # A fault in a driver must still raise the alarm.
        logging.exception("The rig could not be made safe")
        return (f"The rig's back end failed ({error!r}).",)
