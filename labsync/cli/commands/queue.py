from typing import Annotated

import typer

from labsync.cli import options

command = typer.Typer(help="Line up runs that go on without a window.", no_args_is_help=True)

Place = Annotated[int, typer.Argument(help="As `list` numbers them.")]


@command.command()
def add(
    protocol: options.ProtocolName,
    rig: options.RigName = "simulated",
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    speed: options.Speed = options.Pace.max,
    blind: Annotated[bool, typer.Option("--blind", help="Hide results until the end.")] = False,
    as_json: options.Json = False,
) -> None:
    """Add a protocol, as it and the profile are now."""
    from labsync.cli.output import warn
    from labsync.protocol.schema import load_protocol
    from labsync.rig.backends import load_profile
    from labsync.unattended.run_queue import add_to_queue

    add_to_queue(
        load_protocol(protocol),
        load_profile(rig),
        out=out,
        seed=seed,
        speed=speed.speed,
        blind=blind,
        warn=lambda text: warn(f"Warning: {text}"),
    )
    show(as_json)


@command.command("list")
def show(as_json: options.Json = False) -> None:
    """Show what is under way, what waits, and why the queue stopped."""
    from labsync.cli.output import print_json, print_table, say
    from labsync.unattended.queue_text import queue_json, queue_state, queue_table, under_way
    from labsync.unattended.run_queue import read_queue

    queue, runs = read_queue(), under_way()
    if as_json:
        print_json(queue_json(queue, runs))
        return
    for run in runs:
        say(f"Under way: {run.name}, {run.live.share_done:.0%}. {run.live.doing}")
        if run.live.question:
            say(f"{run.live.question}\nWhen that is done: labsync queue confirm", "bold")
    if queue.entries:
        print_table(*queue_table(queue))
    say(queue_state(queue, runs))


@command.command()
def remove(place: Place, as_json: options.Json = False) -> None:
    """Take a waiting run out."""
    from labsync.unattended.run_queue import remove_from_queue

    remove_from_queue(place)
    show(as_json)


@command.command()
def move(place: Place, to: Place, as_json: options.Json = False) -> None:
    """Give a waiting run another place."""
    from labsync.unattended.run_queue import move_in_queue

    move_in_queue(place, to)
    show(as_json)


@command.command()
def start(
    wait: Annotated[
        bool, typer.Option("--wait", help="Return once it has ended, with its reports.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Play the queue in the background. This switches the cell on."""
    import time

    from labsync.base.errors import RunError
    from labsync.unattended.reporter import write_missing_report
    from labsync.unattended.run_queue import read_queue, start_queue

    start_queue()
    played = set()
    while wait and (queue := read_queue()).going:
        played.update(queue.waits_for)
        time.sleep(0.2)
    for run_file in played:
        write_missing_report(run_file)
    show(as_json)
    if wait and (reason := read_queue().stopped_because):
        raise RunError(f"The queue did not come to its end. {reason}")


@command.command()
def stop(as_json: options.Json = False) -> None:
    """Start no further run. To end the one under way too, use `labsync safe`."""
    from labsync.unattended.run_queue import stop_queue

    stop_queue()
    show(as_json)


@command.command()
def confirm(as_json: options.Json = False) -> None:
    """Say that the wiring that `list` asks for is done."""
    from labsync.base.errors import InputError
    from labsync.cli.output import print_json, say
    from labsync.engine.handle import RunHandle
    from labsync.unattended.queue_text import under_way

    asking = [(run.run_file, run.live.question) for run in under_way() if run.live.question]
    if len(asking) != 1:
        raise InputError(f"{len(asking)} runs ask for a wiring. See `labsync queue list`.")
    run_file, question = asking[0]
    RunHandle(run_file).confirm(question)
    if as_json:
        print_json({"run_file": str(run_file), "confirmed": question})
    else:
        say(f"Confirmed: {question}")
