from typing import Annotated

import typer

from labsync.cli import options

command = typer.Typer(help="Say where a run's news is sent.", no_args_is_help=True)


@command.command()
def add(
    url: Annotated[str, typer.Argument(help="An Apprise address, or - to read it from the input.")],
    as_json: options.Json = False,
) -> None:
    """Add an address, such as ntfys://my-topic or mailto://user:password@example.com."""
    import sys

    from labsync.experiment.notify.addresses import add_address

    add_address(sys.stdin.readline() if url == "-" else url)
    show(as_json)


@command.command("list")
def show(as_json: options.Json = False) -> None:
    """List the addresses, without their secrets."""
    from labsync.cli.output import print_json, say
    from labsync.experiment.notify.addresses import described_addresses

    rows = list(enumerate(described_addresses(), start=1))
    if as_json:
        print_json({"addresses": [{"number": n, "service": text} for n, text in rows]})
    else:
        say("\n".join(f"{n}  {text}" for n, text in rows) or "No address has been added.")


@command.command()
def remove(
    which: Annotated[str, typer.Argument(metavar="NUMBER|URL", help="As `list` numbers them.")],
    as_json: options.Json = False,
) -> None:
    """Remove an address."""
    from labsync.experiment.notify.addresses import remove_address

    remove_address(which)
    show(as_json)


@command.command("test")
def send_test(as_json: options.Json = False) -> None:
    """Send a message to every address."""
    from labsync.base.errors import RunError
    from labsync.cli.output import print_json, say
    from labsync.experiment.notify.messages import NOT_TAKEN, try_addresses

    tried = try_addresses()
    ok = all(sent for _, sent in tried)
    if as_json:
        rows = [{"number": n, "service": s, "sent": sent} for n, (s, sent) in enumerate(tried, 1)]
        print_json({"ok": ok, "addresses": rows})
    else:
        for number, (service, sent) in enumerate(tried, start=1):
            say(f"{number}  {service}: {'sent' if sent else 'FAILED'}")
    if not ok:
        raise RunError(NOT_TAKEN)
