from dataclasses import replace
from typing import Annotated

import typer

from labsync.cli import options, pairing_options


def command(
    rig: options.RigName = "simulated",
    protocol: pairing_options.Protocol = None,
    potential: pairing_options.Potential = None,
    pairs: Annotated[
        str | None, typer.Option(metavar="1-2,3-4", help="[default: those of a survey]")
    ] = None,
    gap: pairing_options.Gap = None,
    count: pairing_options.Count = None,
    coupling: Annotated[
        float | None,
        typer.Option(metavar="X", help="Share of the critical coupling to aim at. [default: 0.8]"),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="OHMS", help="First resistor to try. [default: 10 kohm]")
    ] = None,
    write: pairing_options.Write = None,
    overwrite: pairing_options.Replace = False,
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    speed: options.Speed = options.Pace.max,
    yes: options.Yes = False,
    as_json: options.Json = False,
) -> None:
    """Find where each pair locks, and recommend its resistor."""
    from labsync.base.units import RESISTANCE
    from labsync.cli import preparing
    from labsync.cli.output import print_json, print_table, say
    from labsync.cli.running import warn_about_folder, watch
    from labsync.experiment.following import require_finished
    from labsync.experiment.survey import survey_text
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.experiment.survey.onset import read_onset, start_onset
    from labsync.rig.backends import load_profile

    settings = preparing.settings_from(protocol, potential, gap, count)
    settings = replace(
        settings,
        pairs=settings.pairs if pairs is None else preparing.parse_pairs(pairs),
        coupling=settings.coupling if coupling is None else coupling,
        start_ohm=preparing.quantity("--start", start, RESISTANCE, settings.start_ohm),
    )
    preparing.check_target(write, overwrite)
    warn_about_folder(out)
    run = start_onset(load_profile(rig), settings, out=out, seed=seed, speed=speed.speed)
    require_finished(run, watch(run, yes))
    survey, onset = read_survey(run.run_file), read_onset(run.run_file)
    if as_json:
        print_json(preparing.run_json(run.run_file) | survey_text.survey_json(survey, onset))
    else:
        print_table(
            *survey_text.onset_table(onset), f"Onset of locking at {survey.potential_v:g} V"
        )
        say(preparing.run_line(run.run_file))
    if write:
        preparing.write_protocol(write, protocol, onset.pairs, survey.potential_v, overwrite)
