"""Printing a run's schedule before it is made."""

from labsync.base import units
from labsync.base.units import format_bytes, format_duration, format_quantity
from labsync.cli.output import print_json, print_table, say, warn
from labsync.experiment.check import Outline, outline_json
from labsync.protocol.schedule import Batch
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Pair
from labsync.rig.profile import Profile

_LETTERS = {"none": "N", "common": "C", "uncorrelated": "U"}


def print_outline(
    outline: Outline, protocol: Protocol, profile: Profile, *, seeded: bool, as_json: bool
) -> None:
    for warning in outline.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json(outline_json(outline))
        return
    timing = protocol.schedule
    say(protocol.name or "Protocol", "bold")
    say(f"Rig: {profile.name} ({'simulated' if outline.simulated else 'LIVE'})")
    say(
        f"V0 = {', '.join(format_quantity(v, units.VOLTAGE) for v in protocol.potentials)}, with "
        f"{protocol.noise.distribution.capitalize()} noise at "
        f"{format_quantity(protocol.noise.rate, units.FREQUENCY)}. Each trial settles for "
        f"{format_duration(timing.settle)} and is measured for {format_duration(timing.trial)}"
        + "".join(f' ("{name}": {format_duration(s)})' for name, s in timing.trial_for.items())
        + "."
    )
    unit = "Pair" if protocol.group_size == 2 else "Group"
    link = "Equal to" if protocol.feedback else "Resistor"
    if not outline.pairs_known:
        what = "couplings" if protocol.feedback else "resistors"
        say(f"The {unit.lower()}s and their {what} are chosen when the run starts.")
    if outline.feedback_note and outline.feedback_note not in outline.warnings:
        say(outline.feedback_note)
    if protocol.test:
        from labsync.results.declaration import question_of
        from labsync.results.declared_text import declared_method

        if question := question_of(protocol):
            say(declared_method(question, unit.lower()))
    if outline.preparation_s:
        say(f"Surveying and finding the onset take about {format_duration(outline.preparation_s)}.")
    if timing.order == "random" and not seeded:
        say("This order is an example: the run's seed decides it.")
    say("\nSchedule (N none, C common, U uncorrelated; a number is a correlation)", "bold")
    for batch in outline.batches:
        wiring = ["Electrodes", link] if outline.pairs_known else []
        print_table(
            [unit, *wiring, "Trials, in order"],
            [
                [str(pair.number), *(_wiring(pair) if wiring else []), _order(batch, pair)]
                for pair in batch.pairs
            ],
            title=f"{_title(batch, protocol)}: {format_duration(batch.duration_s)}",
        )
    sooner = ", unless the test ends it sooner" if protocol.test and protocol.test.looks > 1 else ""
    say(f"Duration: {outline.span.text} on the cell's clock{sooner}")
    if not outline.simulated:
        say(outline.attendance)
    say(f"Disk need: up to {format_bytes(outline.disk_bytes)}")
    say("The rig can run this protocol.", "green")


def _title(batch: Batch, protocol: Protocol) -> str:
    if protocol.couplings:
        return f"Batch {batch.number}, at a coupling of {batch.pairs[0].coupling:.3g}"
    if len(protocol.potentials) > 1:
        potential = format_quantity(batch.steps[0].potential_v, units.VOLTAGE)
        return f"Batch {batch.number}, at {potential}"
    return f"Batch {batch.number}"


def _wiring(pair: Pair) -> list[str]:
    ohms = "open" if pair.cross_ohm is None else format_quantity(pair.cross_ohm, units.RESISTANCE)
    return [pair.label, ohms]


def _order(batch: Batch, pair: Pair) -> str:
    words, amplitude_v = [], None
    for drive in (d for step in batch.steps for d in step.drives if d.pair == pair):
        if drive.amplitude_v != amplitude_v:
            amplitude_v = drive.amplitude_v
            words.append(f"  {format_quantity(amplitude_v, units.VOLTAGE)}:")
        name = drive.condition.removeprefix("correlation ").removesuffix(" again")
        words.append(_LETTERS.get(name, name) + "'" * drive.condition.endswith(" again"))
    return " ".join(words).strip()
