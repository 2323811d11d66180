from typing import Annotated

import typer

from labsync.cli import options

Tables = Annotated[bool, typer.Option("--tables", help="Print all tables, not just the finding.")]


def command(
    protocol: options.ProtocolName,
    rig: options.RigName = "simulated",
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    speed: options.Speed = options.Pace.max,
    yes: options.Yes = False,
    blind: Annotated[
        bool, typer.Option("--blind", help="Hide conditions and results until the run is finished.")
    ] = False,
    tables: Tables = False,
    as_json: options.Json = False,
) -> None:
    """Run a protocol, analyse it and write a report."""
    from labsync.cli.experiment_output import see_through
    from labsync.cli.output import warn
    from labsync.experiment.launch import start_experiment
    from labsync.protocol.schema import load_protocol
    from labsync.rig.backends import load_profile

    documents = load_protocol(protocol), load_profile(rig)
    run = start_experiment(
        *documents,
        out=out,
        seed=seed,
        speed=speed.speed,
        blind=blind,
        warn=lambda text: warn(f"Warning: {text}"),
    )
    see_through(run, yes=yes, as_json=as_json, tables=tables)
