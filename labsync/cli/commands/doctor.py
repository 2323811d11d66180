from pathlib import Path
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
    write_profile: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A new copy of the profile, with the measured gains and offsets."
        ),
    ] = None,
    watch: Annotated[
        str, typer.Option(metavar="TIME", help="How long to watch the timing, for feedback.")
    ] = "2 s",
    out: options.Out = options.RUNS_FOLDER,
    as_json: options.Json = False,
) -> None:
    """Check a rig against its profile, and measure its wiring with a dummy cell."""
    from labsync.base.errors import InputError, RunError
    from labsync.base.units import RESISTANCE, TIME, Dimension, parse_quantity
    from labsync.cli.doctor_output import Steps, ask_for_dummy_cell, print_diagnosis, save_profile
    from labsync.cli.running import watch as attend
    from labsync.experiment.doctor.examine import examine_rig
    from labsync.rig.backends import load_profile

    def quantity(flag: str, typed: str, dimension: Dimension) -> float:
        try:
            return parse_quantity(typed, dimension)
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None

    if write_profile and write_profile.exists():
        raise InputError(f"{write_profile}: exists already. Name a new file for the copy.")
    profile = load_profile(rig)
    diagnosis = examine_rig(
        profile,
        out=out,
        ohm=quantity("--resistance", resistance, RESISTANCE),
        confirm=lambda question: dummy_cell or ask_for_dummy_cell(question),
        progress=Steps(),
        attend=attend,
        watch_s=quantity("--watch", watch, TIME),
    )
    print_diagnosis(diagnosis, as_json)
    if write_profile:
        save_profile(profile, diagnosis, write_profile)
    if not diagnosis.ok:
        failed = ", ".join(check.name for check in diagnosis.checks if not check.ok)
        raise RunError(f"The rig is not ready. Failed: {failed}.")
