from typing import Annotated

import typer

from labsync.cli import options


def command(
    rig: Annotated[str, typer.Option(metavar="PROFILE", help="A profile's path or bundled name.")],
    as_json: options.Json = False,
) -> None:
    """Put a rig in its safe state now, ending any run on it."""
    from dataclasses import asdict

    from labsync.base.errors import RunError
    from labsync.cli.output import print_json, say
    from labsync.experiment.safety import make_rig_safe
    from labsync.rig.backends import load_profile

    try:
        checks = make_rig_safe(load_profile(rig).value)
    finally:
        from labsync.unattended.run_queue import stop_queue_for_safety

        stop_queue_for_safety()
    ok = all(check.ok for check in checks)
    if as_json:
        print_json({"ok": ok, "checks": [asdict(check) for check in checks]})
    else:
        for check in checks:
            mark, style = ("ok    ", None) if check.ok else ("FAILED", "bold red")
            say(f"{mark}  {check.name}: {check.detail}", style)
    if not ok:
        raise RunError("THE CELL MAY STILL BE LIVE. Switch it off at the potentiostat.")
