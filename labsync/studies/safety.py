"""Putting a rig in its safe state by hand."""

import time
from contextlib import ExitStack
from dataclasses import dataclass

from labsync.engine.handle import RunHandle
from labsync.engine.locks import RigBusy, holders_of, holding_rig
from labsync.rig.backends import rig_class
from labsync.rig.contract import RigOptions
from labsync.rig.profile import Profile

_LET_GO_S = 10.0


@dataclass(frozen=True)
class SafetyCheck:
    name: str
    ok: bool
    detail: str


def make_rig_safe(profile: Profile) -> list[SafetyCheck]:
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
            checks.append(SafetyCheck("Rig released", False, detail))
        while any(run.running for run in holders) and time.monotonic() < deadline:
            time.sleep(0.05)
        checks += [SafetyCheck("Run ended", not r.running, str(r.run_file)) for r in holders]
        kind = rig_class(profile)
        rig = kind(profile, stack.enter_context(kind.provide(profile, RigOptions())))
        stack.callback(rig.close)
        doubts = rig.make_safe()
    checks += [SafetyCheck("Safe state", False, doubt) for doubt in doubts]
    if not doubts:
        checks.append(SafetyCheck("Safe state", True, f'"{profile.name}" is in its safe state.'))
    return checks
