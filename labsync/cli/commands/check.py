from labsync.cli import options


def command(
    protocol: options.ProtocolName,
    rig: options.RigName = "simulated",
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Validate a protocol; show its schedule, duration and needs."""
    from labsync.cli.outline_output import print_outline
    from labsync.experiment.check import check_protocol
    from labsync.protocol.schema import load_protocol
    from labsync.protocol.seeds import chosen_seed
    from labsync.rig.backends import load_profile

    wanted, profile = load_protocol(protocol), load_profile(rig)
    outline = check_protocol(wanted, profile, chosen_seed(seed or 0), out)
    print_outline(outline, wanted.value, profile.value, seeded=seed is not None, as_json=as_json)
