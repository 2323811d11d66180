"""Holding the cell by hand, to find where it oscillates."""

import itertools
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.settings import Document
from labsync.engine.handle import RunHandle
from labsync.engine.limits import potential_problem
from labsync.engine.session import Session
from labsync.experiment.check import noise_problem
from labsync.experiment.launch import start_program
from labsync.protocol.schema import condition_name
from labsync.protocol.steps import Drive, Pair, Step
from labsync.rig.profile import Profile

#: A hand-controlled cell goes to its safe state unless `keep_alive` is called this often.
LEASE_S = 5.0
_RATE_HZ = 200.0


@dataclass(frozen=True)
class HandSettings:
    potential_v: float
    amplitude_v: float = 0.0
    condition: str = "uncorrelated"
    #: Electrodes that get the condition. All others get independent noise of the amplitude.
    pair: tuple[int, int] = (1, 2)

    def check(self, profile: Profile) -> None:
        problem = potential_problem(profile.limits, self.potential_v) or noise_problem(
            profile.limits, self.potential_v, self.amplitude_v
        )
        if problem:
            raise InputError(problem)
        if len(set(self.pair) & set(range(1, profile.electrodes + 1))) != 2:
            raise InputError(f"Choose two of the electrodes 1 to {profile.electrodes}.")
        try:
            condition_name(self.condition)
        except ValueError as error:
            raise InputError(str(error)) from None


def start_exploring(
    profile: Document[Profile], settings: HandSettings, out: Path, seed: int | None = None
) -> RunHandle:
    """It is recorded like any run, and lasts until it is stopped or its lease runs out."""
    settings.check(profile.value)
    return start_program(
        "explore",
        profile,
        out=out,
        seed=seed,
        speed=1.0,
        rate_hz=min(_RATE_HZ, profile.value.limits.max_rate),
        parameters=asdict(settings),
        lease_s=LEASE_S,
    )


def adjust(run: RunHandle, profile: Profile, settings: HandSettings) -> None:
    settings.check(profile)
    run.adjust(asdict(settings))


def play_by_hand(session: Session) -> None:
    wanted = session.header.parameters
    for count in itertools.count(1):
        settings = HandSettings(**wanted)
        condition = condition_name(settings.condition) if settings.amplitude_v else "none"
        pair = Pair(1, settings.pair, None)
        step = Step(
            key=f"explore {count}",
            kind="explore",
            potential_v=settings.potential_v,
            settle_s=0,
            measure_s=math.inf,
            drives=(Drive(pair, settings.amplitude_v, condition),),
            background_v=0.0 if condition == "none" else settings.amplitude_v,
            title="Under hand control",
        )
        session.play([step])
        wanted = session.take_adjustment() or wanted
