from labsync.cli import options


def command(
    protocol: options.ProtocolName,
    rig: options.RigName = "simulated",
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Validate a protocol; show its schedule, duration and disk need."""
    from labsync.cli.outline_output import print_outline
    from labsync.experiment.check import check_protocol
    from labsync.protocol.schema import load_protocol
    from labsync.protocol.seeds import chosen_seed
    from labsync.rig.backends import load_profile

    wanted, profile = load_protocol(protocol), load_profile(rig)
    outline = check_protocol(wanted, profile, chosen_seed(seed or 0))
    print_outline(outline, wanted.value, profile.value, seeded=seed is not None, as_json=as_json)
