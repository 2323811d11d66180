"""What a front hands to the guardian, and the guardian to the engine."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import TypeAdapter

from labsync.rig.contract import RigOptions
from labsync.storage.run_records import Ending, Header


@dataclass(frozen=True)
class Job:
    run_file: Path
    header: Header
    #: "module:function" of the program, which is called with a Session. Never taken from a file.
    program: str
    resume: bool = False
    #: Times real time; None is as fast as possible. A real device keeps its own time.
    speed: float | None = None
    #: The run is interrupted if the process that started it goes away.
    tethered: bool = True
    #: ... or shows no sign of life for this long.
    lease_s: float | None = None
    options: RigOptions = field(default_factory=RigOptions)


JOB = TypeAdapter(Job)
ENDING = TypeAdapter(Ending)
