from labsync.cli import options


def command(as_json: options.Json = False) -> None:
    """Put the app on the desktop and in the start menu."""
    from labsync.cli.output import print_json, say
    from labsync.unattended.shortcut import make_shortcuts

    paths = make_shortcuts()
    if as_json:
        print_json({"paths": list(map(str, paths))})
    else:
        say("\n".join(f"Made {path}" for path in paths))
