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
    feedback: Annotated[
        bool, typer.Option("--feedback", help="Couple through the potentials, with no rewiring.")
    ] = False,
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
    from labsync.experiment.attendance import onset_visits
    from labsync.experiment.feedback_delay import FeedbackSettings
    from labsync.experiment.following import require_finished
    from labsync.experiment.survey import survey_text
    from labsync.experiment.survey.durations import onset_span
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.experiment.survey.onset import check_onset, read_onset, start_onset
    from labsync.rig.backends import load_profile

    settings = preparing.typed_settings(protocol, potential, gap, count)
    if pairs is not None:
        settings = replace(settings, pairs=preparing.parse_pairs(pairs), weights=())
    if coupling is not None:
        settings = replace(settings, coupling=coupling)
    if start is not None:
        settings = replace(settings, start_ohm=preparing.quantity("--start", start, RESISTANCE))
    if feedback and not settings.feedback:
        settings = replace(settings, feedback=FeedbackSettings())
    preparing.check_target(write, overwrite)
    profile = load_profile(rig)
    check_onset(settings, profile.value)
    warn_about_folder(out)
    preparing.announce(onset_span(settings, profile.value), onset_visits(settings, profile.value))
    run = start_onset(profile, settings, out=out, seed=seed, speed=speed.speed)
    require_finished(run, watch(run, yes))
    survey, onset = read_survey(run.run_file), read_onset(run.run_file)
    if as_json:
        print_json(survey_text.findings_json(run.run_file))
    else:
        print_table(
            *survey_text.onset_table(onset), f"Onset of locking at {survey.potential_v:g} V"
        )
        say(preparing.run_line(run.run_file))
    if write:
        preparing.write_protocol(write, protocol, onset.pairs, survey.potential_v, overwrite)
