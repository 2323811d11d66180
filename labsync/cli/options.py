"""Options that several commands share."""

from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
RigName = Annotated[
    str, typer.Option("--rig", metavar="PROFILE", help="A profile's path or bundled name.")
]
Seed = Annotated[
    int | None,
    typer.Option(min=0, max=2**63 - 1, metavar="N", help="Makes every random draw repeatable."),
]
