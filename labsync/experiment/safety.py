"""Putting a rig in its safe state when no guardian does."""

import logging
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

from labsync.base.errors import LabsyncError
from labsync.engine.handle import RunHandle
from labsync.engine.locks import RigBusy, holders_of, holding_rig
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.background import in_background
from labsync.rig.checks import Check
from labsync.rig.contract import RigOptions
from labsync.rig.profile import Profile
from labsync.storage.run_endings import record_ending
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

_LET_GO_S = 10.0
_STANDING_BY: WeakKeyDictionary[RunHandle, Future[Ending]] = WeakKeyDictionary()
_STANDING_LOCK = threading.Lock()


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
        except OSError:  # A folder for locks that cannot be written must not keep the cell on.
            logging.exception("The rig could not be locked")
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


def stand_by(run: RunHandle) -> Future[Ending]:
    """Be ready, on a thread, to take the place of a run's engine and guardian if both die.

    Starting a run does this. A front that attaches to one calls it.
    """
    with _STANDING_LOCK:
        if run not in _STANDING_BY:
            _STANDING_BY[run] = in_background(lambda: _see_to_the_end(run))
        return _STANDING_BY[run]


def wait_until_safe(run: RunHandle) -> Ending:
    """Wait for a run's end, and for the safe state if that was left to this process."""
    return stand_by(run).result()


def _see_to_the_end(run: RunHandle) -> Ending:
    try:
        with RunReader(run.run_file) as file:
            profile = parse_profile(file.header.profile_text).value
    except LabsyncError as error:
        ending = run.wait()
        return replace(ending, unsafe=(str(error),)) if ending.unsafe is None else ending
    _load_drivers(run, profile)
    ending = run.wait()
    return ending if ending.unsafe is not None else _stand_in(run, profile, ending)


def _stand_in(run: RunHandle, profile: Profile, ending: Ending) -> Ending:
    """Several fronts may try at once. One does it, and the others take its word."""
    try:
        with holding_rig(profile, _LET_GO_S):
            if confirmed := _confirmed_ending(run):
                return confirmed
            ending = replace(ending, unsafe=_set_safe_state(profile), time=time.time())
            record_ending(run.run_file, ending)
            return ending
    except (LabsyncError, OSError) as error:
        return _confirmed_ending(run) or replace(ending, unsafe=(str(error),))


def _confirmed_ending(run: RunHandle) -> Ending | None:
    with suppress(LabsyncError), RunReader(run.run_file) as file:
        if (ending := file.ending).unsafe == ():
            return ending
    return None


def _load_drivers(run: RunHandle, profile: Profile) -> None:
    """That takes seconds, and must not wait until the cell is left alone."""
    engine = None
    while run.running and (engine := run.engine()) is None:
        time.sleep(0.05)
    if engine is not None and engine.options is not None:
        try:
            rig_class(profile)(profile, engine.options).close()
        except Exception:  # The run will fail for the same reason, and say so.
            logging.info("The drivers could not be loaded", exc_info=True)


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
