"""Options that `survey` and `onset` share."""

from pathlib import Path
from typing import Annotated

import typer

Protocol = Annotated[
    str | None,
    typer.Option("--protocol", metavar="PROTOCOL", help="Take the potential and pairs from it."),
]
Potential = Annotated[str | None, typer.Option(metavar="V0", help="[default: 1.10 V]")]
Gap = Annotated[
    str | None,
    typer.Option(metavar="SHARE", help="Wanted gap between a pair's frequencies. [default: 0.87%]"),
]
Count = Annotated[
    int | None, typer.Option(metavar="N", help="Pairs to propose. [default: all that fit at once]")
]
Write = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Save the protocol (by default, paper) with these pairs."),
]
Replace = Annotated[bool, typer.Option("--replace", help="Let --write replace a file.")]
