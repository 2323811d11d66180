from typing import Annotated

import typer

from labsync.cli import options


def command(
    rig: Annotated[str, typer.Option(metavar="PROFILE", help="A profile's path or bundled name.")],
    dummy_cell: Annotated[
        bool,
        typer.Option("--dummy-cell", help="Confirms that resistors are in the real cell's place."),
    ] = False,
    resistance: Annotated[
        str, typer.Option(metavar="OHMS", help="Of each channel of the dummy cell.")
    ] = "1 kohm",
    out: options.Out = options.RUNS_FOLDER,
    as_json: options.Json = False,
) -> None:
    """Check a rig against its profile, and measure its wiring with a dummy cell."""
    from labsync.base.errors import InputError, RunError
    from labsync.base.units import RESISTANCE, parse_quantity
    from labsync.cli.doctor_output import ask_for_dummy_cell, print_diagnosis
    from labsync.cli.output import warn
    from labsync.cli.running import watch
    from labsync.experiment.doctor.examine import examine_rig
    from labsync.rig.backends import load_profile

    try:
        ohm = parse_quantity(resistance, RESISTANCE)
    except ValueError as error:
        raise InputError(f"--resistance: {error}") from None
    diagnosis = examine_rig(
        load_profile(rig),
        out=out,
        ohm=ohm,
        confirm=lambda question: dummy_cell or ask_for_dummy_cell(question),
        progress=lambda share, doing: warn(f"{doing}...", ""),
        attend=watch,
    )
    print_diagnosis(diagnosis, as_json)
    if not diagnosis.ok:
        failed = ", ".join(check.name for check in diagnosis.checks if not check.ok)
        raise RunError(f"The rig is not ready. Failed: {failed}.")
