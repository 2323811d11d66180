from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from labsync.cli import options


def command(
    source: Annotated[
        str | None,
        typer.Argument(metavar="PROTOCOL|RUN", help="A protocol to rehearse, or a pilot run."),
    ] = None,
    effect: Annotated[
        float | None, typer.Option(metavar="X", help="The mean difference in R² to detect.")
    ] = None,
    sd: Annotated[
        float | None, typer.Option(metavar="X", help="Standard deviation of the differences.")
    ] = None,
    power: Annotated[float, typer.Option(metavar="X", help="The power wanted.")] = 0.8,
    alpha: Annotated[float, typer.Option(metavar="X", help="Two-sided significance level.")] = 0.05,
    rehearsals: Annotated[int, typer.Option(metavar="N", help="How often to rehearse.")] = 100,
    amplitude: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="Rehearse only this amplitude.")
    ] = None,
    survey: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Give the cell this survey's frequencies.")
    ] = None,
    rig: options.RigName = "simulated",
    seed: options.Seed = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="[default: one a core]")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Rehearse on a Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find the pairs needed, or rehearse a protocol for its power."""
    from labsync.base.errors import InputError

    if source is None and effect is not None and sd is not None:
        return _from_effect(effect, sd, power, alpha, as_json)
    if source is None or effect is not None or sd is not None:
        raise InputError("Give either --effect and --sd, or a protocol, or a pilot run.")

    from labsync.base.units import VOLTAGE
    from labsync.cli.preparing import quantity
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.storage.run_format import SUFFIX, is_run_file

    if source.lower().endswith(SUFFIX) or (Path(source).is_file() and is_run_file(Path(source))):
        if amplitude or survey:
            raise InputError("--amplitude and --survey go with a protocol, not with a pilot run.")
        return _from_pilot(source, power, alpha, as_json)
    return _from_rehearsals(
        source,
        rig,
        as_json,
        rehearsals=rehearsals,
        power=power,
        alpha=alpha,
        seed=seed,
        amplitude_v=None if amplitude is None else quantity("--amplitude", amplitude, VOLTAGE, 0),
        survey=survey and read_survey(survey),
        workers=workers,
        scheduler=scheduler,
    )


def _from_effect(effect: float, sd: float, power: float, alpha: float, as_json: bool) -> None:
    from labsync.cli.output import print_json, say
    from labsync.planning.pairs_needed import plan_pairs

    plan = plan_pairs(effect, sd, power, alpha)
    if as_json:
        print_json(asdict(plan))
    else:
        say(
            f"{plan.pairs_needed} pairs give a power of {plan.power:.3f}, in a two-sided paired "
            f"t-test at {alpha:g}."
        )


def _from_pilot(run_file: str, power: float, alpha: float, as_json: bool) -> None:
    from labsync.cli.output import print_table, progress_bar, say
    from labsync.planning import plan_text
    from labsync.planning.pairs_needed import plan_from_pilot

    with progress_bar() as progress:
        plans = plan_from_pilot([run_file], power=power, alpha=alpha, progress=progress)
    if as_json:
        _print_json(plan_text.headline(plans), {"comparisons": list(map(asdict, plans))})
    else:
        print_table(*plan_text.pilot_table(plans), f"For a power of {power:g} at {alpha:g}")
        say(plan_text.PILOT_CAUTION)


def _from_rehearsals(protocol: str, rig: str, as_json: bool, **settings: Any) -> None:
    from labsync.cli.output import print_table, progress_bar, say
    from labsync.planning import plan_text
    from labsync.planning.rehearsal import rehearse
    from labsync.protocol.schema import load_protocol
    from labsync.rig.backends import load_profile

    with progress_bar() as progress:
        found = rehearse(load_protocol(protocol), load_profile(rig), progress=progress, **settings)
    if as_json:
        _print_json(plan_text.headline(found.comparisons), asdict(found))
        return
    title = f"{found.rehearsals} rehearsals on the simulated cell, seed {found.seed}"
    print_table(*plan_text.power_table(found), title)
    title = f"For a power of {found.wanted_power:g} at {found.alpha:g}"
    print_table(*plan_text.schedule_table(found), title)
    for note in found.notes:
        say(note)


def _print_json(headline: Any, whole: dict[str, Any]) -> None:
    from labsync.cli.output import print_json

    keys = ("pairs_needed", "power", "amplitude_v", "a", "b")
    print_json({key: getattr(headline, key) for key in keys} | whole)
