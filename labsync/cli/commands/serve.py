from pathlib import Path
from typing import Annotated

import typer

from labsync.cli import options


def command(
    run: Annotated[
        Path | None, typer.Argument(metavar="[RUN]", help="[default: whichever is the latest]")
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other computers and phones in.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="[default: 8750, if free]")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Serve a read-only status page that suits a phone."""
    import sys

    from labsync.cli.output import print_json, say, warn
    from labsync.storage.run_reader import RunReader
    from labsync.unattended.status.server import open_server

    if run:
        RunReader(run).close()
    url, serve = open_server(host, port, run and run.resolve())
    if as_json:
        print_json({"url": url})
    else:
        say(url)
    sys.stdout.flush()
    warn("Whoever has this address can look, and do nothing else. Ctrl-C ends the page.", "")
    serve()
