from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.options import Json, Seed


def command(
    figure: Annotated[
        str,
        typer.Argument(
            metavar="FIGURE", help="2, 3, 4, noise, traces, janus, two-layer, supplement or all."
        ),
    ] = "all",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Earlier figures in it are replaced.")
    ] = Path("reproduced"),
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Redraw the paper's results, and test its claims.

    Writes each figure as PDF and PNG, its data as CSV, and a page that sets each claim beside
    the number obtained. The seed is 0 unless given.
    """
    from dataclasses import asdict

    from labsync.cli.output import print_json, progress_bar, say
    from labsync.paper.reproduce import reproduce

    with progress_bar() as progress:
        done = reproduce(figure, out, seed=seed or 0, progress=progress)
    if as_json:
        claims = [{"figure": name, **asdict(c)} for name, some in done.claims.items() for c in some]
        print_json({"page": str(done.page), "files": list(map(str, done.files)), "claims": claims})
        return
    for name, some in done.claims.items():
        say(name, "bold")
        for claim in some:
            verdict = "holds" if claim.holds else "NOT FOUND"
            say(f"  {verdict:<10}{claim.statement}", None if claim.holds else "yellow")
            say(f"{'':12}{claim.obtained}", "dim")
    say(f"\nSaved {len(done.files)} files and the page {done.page}")
