"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
RigName = Annotated[
    str, typer.Option("--rig", metavar="PROFILE", help="A profile's path or bundled name.")
]


Seed = Annotated[
    int | None,
    typer.Option(metavar="N", help="Makes every random draw repeatable."),
]


class Pace(StrEnum):
    real = "real"
    max = "max"

    @property
    def speed(self) -> float | None:
        """As the engine takes it: times real time, or None for as fast as possible."""
        return 1.0 if self is Pace.real else None


ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A protocol's path or bundled name.")
]
Speed = Annotated[
    Pace, typer.Option(case_sensitive=False, help="Of a simulated or emulated rig's clock.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The run gets a new folder in here.")]
Yes = Annotated[
    bool, typer.Option("--yes", help="The first wiring that would be asked for is in place.")
]
RUNS_FOLDER = Path("runs")
