from labsync.cli import options


def command(
    protocol: options.ProtocolName,
    rig: options.RigName = "simulated",
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    speed: options.Speed = options.Pace.max,
    yes: options.Yes = False,
    as_json: options.Json = False,
) -> None:
    """Run a protocol, analyse it and write a report."""
    from labsync.cli.experiment_output import see_through
    from labsync.cli.output import warn
    from labsync.cli.running import warn_about_folder
    from labsync.protocol.schema import load_protocol
    from labsync.rig.backends import load_profile
    from labsync.studies.check import check_protocol
    from labsync.studies.runs import start_experiment

    documents = load_protocol(protocol), load_profile(rig)
    for warning in check_protocol(*documents).warnings:
        warn(f"Warning: {warning}")
    warn_about_folder(out)
    run = start_experiment(*documents, out=out, seed=seed, speed=speed.speed)
    see_through(run, yes=yes, as_json=as_json)
