from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labsync.cli.options import Json

if TYPE_CHECKING:
    from labsync.library.describe import Description, RunDetails


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A run, or a recording in any format.")
    ],
    as_json: Json = False,
) -> None:
    """Describe a run or a recording."""
    from labsync.cli.output import print_json, progress_bar, say, warn
    from labsync.library.describe import describe

    with progress_bar() as progress:
        found = describe(file, progress)
    if as_json:
        print_json(found.as_json())
    else:
        say(found.name, "bold")
        if found.simulated:
            say("Simulated data: it comes from a model, not from a real cell.", "cyan")
        for name, text in _facts(found):
            say(f"{name + ':':<10} {text}")
        if found.run:
            _print_run(found.run)
    for warning in found.warnings:
        warn(f"Warning: {warning}")


def _facts(found: "Description") -> Iterator[tuple[str, str]]:
    from labsync.base.units import format_duration

    run = found.run
    yield "File", f"{found.path} ({found.format})"
    if run:
        yield "Status", run.summary
        yield "Started", run.started[:19].replace("T", " ")
        yield "Rig", run.rig + ("" if run.kind == "experiment" else f" ({run.kind})")
    if found.seed is not None:
        yield "Seed", str(found.seed)
    yield "Channels", f"{len(found.channels)}: {', '.join(found.channels)}"
    timing = f"at {found.rate_hz:g} Hz" if found.rate_hz else "at an unknown rate"
    if (seconds := found.duration_s) is not None:
        timing += f" ({format_duration(seconds) if seconds >= 10 else f'{seconds:.4g} s'})"
    yield "Samples", f"{found.samples:,} for each channel, {timing}"
    if found.columns:
        yield "Columns", ", ".join(f"{n} = {title}" for n, title in enumerate(found.columns, 1))
    if run:
        yield "Clipped", f"{run.clipped:,} noise samples"
        yield "Gaps", str(run.gaps)
        for pair, reason in run.excluded.items():
            yield "Left out", f"pair {pair}: {reason}"


def _print_run(run: "RunDetails") -> None:
    from labsync.base.units import VOLTAGE, format_duration, format_quantity
    from labsync.cli.output import print_table, say

    trials = [
        (
            str(trial.trial),
            format_duration(trial.start_s),
            format_duration(trial.duration_s),
            ", ".join(format_quantity(volts, VOLTAGE) for volts in trial.amplitudes_v),
            ", ".join(f"{count} {name}" for name, count in trial.conditions.items()),
            f"{trial.outcome}. {trial.reason}".removesuffix(". "),
        )
        for trial in run.trials
    ]
    events = [(format_duration(event.time_s), event.kind, event.text) for event in run.events]
    say()
    if trials:
        print_table(("trial", "from", "length", "amplitude", "pairs", "outcome"), trials, "Trials")
    if events:
        print_table(("at", "kind", "text"), events, "Events")
