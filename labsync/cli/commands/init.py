from pathlib import Path
from typing import Annotated

import typer

from labsync.cli import options


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path(),
    as_json: options.Json = False,
) -> None:
    """Copy the bundled protocols and profiles out for editing."""
    from labsync.cli.output import print_json, say
    from labsync.experiment.bundled import copy_bundled

    copied, kept = copy_bundled(folder)
    if as_json:
        print_json({"copied": list(map(str, copied)), "kept": list(map(str, kept))})
        return
    for path in copied:
        say(f"Copied  {path}")
    for path in kept:
        say(f"Kept    {path} (it was there already)")
    say(f'Edit one, then: labsync check "{folder / "protocols" / "quick.toml"}"')
