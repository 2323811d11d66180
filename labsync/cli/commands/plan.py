from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labsync.cli import options, pairing_options

if TYPE_CHECKING:
    from labsync.planning.cheapest import Design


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
    rehearsals: Annotated[
        int | None,
        typer.Option(metavar="N", help="How often to rehearse. [default: 100; 1000 with --pilot]"),
    ] = None,
    amplitude: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="Rehearse only this amplitude.")
    ] = None,
    survey: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Give the cell this survey's frequencies.")
    ] = None,
    pilot: Annotated[
        list[Path] | None,
        typer.Option(metavar="RUN", help="Rehearse with what this run showed. May be repeated."),
    ] = None,
    compare: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The conditions to design for, as in uncorrelated,none."),
    ] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the cheapest design as a protocol.")
    ] = None,
    overwrite: pairing_options.Replace = False,
    rig: options.RigName = "simulated",
    seed: options.Seed = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="[default: one a core]")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Rehearse on a Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find the pairs needed, a protocol's power, and the cheapest design."""
    from labsync.base.errors import InputError

    if source is None and effect is not None and sd is not None:
        if write or pilot or compare:
            raise InputError("--write, --pilot and --compare need a protocol, not --effect.")
        return _from_effect(effect, sd, power, alpha, as_json)
    if source is None or effect is not None or sd is not None:
        raise InputError("Give either --effect and --sd, or a protocol, or a pilot run.")

    from labsync.base.units import VOLTAGE
    from labsync.cli.preparing import check_target, quantity
    from labsync.experiment.survey.frequencies import read_survey
    from labsync.storage.run_format import SUFFIX, is_run_file

    check_target(write, overwrite)
    settings: dict[str, Any] = {"power": power, "alpha": alpha, "compare": _conditions(compare)}
    if source.lower().endswith(SUFFIX) or (Path(source).is_file() and is_run_file(Path(source))):
        if amplitude or survey:
            raise InputError("--amplitude and --survey go with a protocol, not with a pilot run.")
        return _write(_from_pilot([source, *(pilot or ())], as_json, **settings), write, overwrite)
    if pilot and survey:
        raise InputError("A pilot stands in for the simulated cell, so give --pilot or --survey.")
    settings["seed"] = seed
    if rehearsals is not None:
        settings["rehearsals"] = rehearsals
    if amplitude is not None:
        settings["amplitude_v"] = quantity("--amplitude", amplitude, VOLTAGE)
    if not pilot:
        settings.update(survey=survey and read_survey(survey), workers=workers, scheduler=scheduler)
    return _write(_from_rehearsals(source, rig, pilot, as_json, **settings), write, overwrite)


def _conditions(typed: str | None) -> tuple[str, ...]:
    if typed is None:
        return ()
    from labsync.base.errors import InputError
    from labsync.protocol.schema import condition_name

    try:
        names = tuple(map(condition_name, typed.split(";" if ";" in typed else ",")))
    except ValueError as error:
        raise InputError(f"--compare: {error}") from None
    if len(names) != 2 or names[0] == names[1]:
        raise InputError("--compare: name two conditions, as in uncorrelated,none.")
    return names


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


def _from_pilot(runs: list[str | Path], as_json: bool, **settings: Any) -> "Design | None":
    from labsync.cli.output import print_table, progress_bar
    from labsync.planning import plan_text
    from labsync.planning.pilot import plan_from_pilot

    with progress_bar() as progress:
        found = plan_from_pilot(runs, progress=progress, **settings)
    if as_json:
        _print_json(asdict(found))
    else:
        title = f"For a power of {settings['power']:g} at {settings['alpha']:g}"
        print_table(*plan_text.pilot_table(found.comparisons), title)
        _conclude(found.notes, found.cheapest)
    return found.cheapest


def _from_rehearsals(
    protocol: str, rig: str, pilot: list[Path] | None, as_json: bool, **settings: Any
) -> "Design | None":
    from labsync.cli.output import print_table, progress_bar, say
    from labsync.planning import plan_text
    from labsync.planning.pilot_rehearsal import rehearse_like_pilot
    from labsync.planning.rehearsal import rehearse
    from labsync.protocol.schema import load_protocol
    from labsync.rig.backends import load_profile

    documents = load_protocol(protocol), load_profile(rig)
    with progress_bar() as progress:
        if pilot:
            found = rehearse_like_pilot(*documents, pilot, progress=progress, **settings)
        else:
            found = rehearse(*documents, progress=progress, **settings)
    if as_json:
        _print_json(asdict(found))
        return found.cheapest
    where = "with pairs like the pilot's" if pilot else "on the simulated cell"
    title = f"{found.rehearsals} rehearsals {where}, seed {found.seed}"
    print_table(*plan_text.power_table(found), title)
    title = f"For a power of {found.wanted_power:g} at {found.alpha:g}"
    print_table(*plan_text.schedule_table(found), title)
    if found.declared:
        say(plan_text.declared_sentence(found.declared), "bold")
    _conclude(found.notes, found.cheapest)
    return found.cheapest


def _conclude(notes: tuple[str, ...], design: "Design | None") -> None:
    from labsync.cli.output import say
    from labsync.planning.plan_text import design_sentence

    for note in notes:
        say(note)
    if design:
        say(design_sentence(design), "bold")


def _print_json(whole: dict[str, Any]) -> None:
    from labsync.cli.output import print_json

    headline, declared = whole.pop("headline"), whole.get("declared")
    top = {key: headline[key] for key in ("pairs_needed", "power", "amplitude_v", "a", "b")}
    if declared and {declared["a"], declared["b"]} == {top["a"], top["b"]}:
        top["power"] = declared["power"]
    print_json(top | whole)


def _write(design: "Design | None", path: Path | None, overwrite: bool) -> None:
    from labsync.base.errors import InputError
    from labsync.base.files import whole_file
    from labsync.cli.output import warn

    if path is None:
        return
    if design is None:
        raise InputError(
            f"{path}: not written, since no design is proposed. Ask for less power, or plan "
            "from more pairs or for a larger effect."
        )
    with whole_file(path, replace=overwrite) as scratch:
        scratch.write_text(design.protocol, encoding="utf-8")
    warn(f"Protocol: {path}", "")
