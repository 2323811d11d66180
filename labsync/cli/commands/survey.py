from dataclasses import replace
from typing import Annotated

import typer

from labsync.cli import options, pairing_options


def command(
    rig: options.RigName = "simulated",
    protocol: pairing_options.Protocol = None,
    potential: pairing_options.Potential = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="[default: 4 min]")] = None,
    gap: pairing_options.Gap = None,
    count: pairing_options.Count = None,
    scan: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO:STEP", help="First find V0, as in 1.0V:1.2V:20mV."),
    ] = None,
    write: pairing_options.Write = None,
    overwrite: pairing_options.Replace = False,
    out: options.Out = options.RUNS_FOLDER,
    seed: options.Seed = None,
    speed: options.Speed = options.Pace.max,
    yes: options.Yes = False,
    as_json: options.Json = False,
) -> None:
    """Find each electrode's frequency, and propose pairs."""
    from labsync.base.units import TIME
    from labsync.cli import preparing
    from labsync.cli.output import print_json, print_table, say, warn
    from labsync.cli.running import warn_about_folder, watch
    from labsync.experiment.attendance import survey_visits
    from labsync.experiment.following import require_finished
    from labsync.experiment.survey import survey_text
    from labsync.experiment.survey.durations import survey_span
    from labsync.experiment.survey.frequencies import (
        check_survey,
        read_scan,
        read_survey,
        start_survey,
    )
    from labsync.rig.backends import load_profile

    settings = preparing.typed_settings(protocol, potential, gap, count).survey
    duration_s = preparing.quantity("--duration", duration, TIME, settings.duration_s)
    settings = replace(settings, duration_s=duration_s, scan_v=preparing.parse_scan(scan))
    preparing.check_target(write, overwrite)
    profile = load_profile(rig)
    check_survey(settings, profile.value)
    warn_about_folder(out)
    preparing.announce(survey_span(settings, profile.value), survey_visits(profile.value))
    run = start_survey(profile, settings, out=out, seed=seed, speed=speed.speed)
    require_finished(run, watch(run, yes))
    survey = read_survey(run.run_file)
    if as_json:
        print_json(survey_text.findings_json(run.run_file))
    else:
        if scan:
            print_table(*survey_text.scan_table(read_scan(run.run_file)), "Scan")
        print_table(*survey_text.survey_table(survey), f"Electrodes at {survey.potential_v:g} V")
        if survey.proposed:
            print_table(*survey_text.proposal_table(survey), "Proposed pairs")
        say(preparing.run_line(run.run_file))
    if not survey.proposed:
        warn("Warning: too few electrodes oscillate well. Try other potentials with --scan.")
    if write:
        preparing.write_protocol(write, protocol, survey.pairs, survey.potential_v, overwrite)
