"""Printing a run's schedule before it is made."""

from labsync.base import units
from labsync.base.units import format_bytes, format_duration, format_quantity
from labsync.cli.output import print_json, print_table, say, warn
from labsync.experiment.check import Outline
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
        print_json(_as_json(outline))
        return
    timing = protocol.schedule
    say(protocol.name or "Protocol", "bold")
    say(f"Rig: {profile.name} ({'simulated' if outline.simulated else 'LIVE'})")
    say(
        f"V0 = {format_quantity(protocol.potential, units.VOLTAGE)}, with "
        f"{protocol.noise.distribution.capitalize()} noise at "
        f"{format_quantity(protocol.noise.rate, units.FREQUENCY)}. Each trial settles for "
        f"{format_duration(timing.settle)} and is measured for {format_duration(timing.trial)}."
    )
    if not outline.pairs_known:
        say("The pairs and their resistors are chosen when the run starts.")
    if outline.preparation_s:
        say(f"Surveying and finding the onset take about {format_duration(outline.preparation_s)}.")
    if timing.order == "random" and not seeded:
        say("This order is an example: the run's seed decides it.")
    say("\nSchedule (N none, C common, U uncorrelated; a number is a correlation)", "bold")
    for batch in outline.batches:
        wiring = ["Electrodes", "Resistor"] if outline.pairs_known else []
        print_table(
            ["Pair", *wiring, "Trials, in order"],
            [
                [str(pair.number), *(_wiring(pair) if wiring else []), _order(batch, pair)]
                for pair in batch.pairs
            ],
            title=f"Batch {batch.number}: {format_duration(batch.duration_s)}",
        )
    say(f"Duration: {format_duration(outline.duration_s)} on the cell's clock")
    say(f"Disk need: {format_bytes(outline.disk_bytes)}")
    say("The rig can run this protocol.", "green")


def _wiring(pair: Pair) -> list[str]:
    ohms = "open" if pair.cross_ohm is None else format_quantity(pair.cross_ohm, units.RESISTANCE)
    return [pair.label, ohms]


def _order(batch: Batch, pair: Pair) -> str:
    words, amplitude_v = [], None
    for drive in (d for step in batch.steps for d in step.drives if d.pair == pair):
        if drive.amplitude_v != amplitude_v:
            amplitude_v = drive.amplitude_v
            words.append(f"  {format_quantity(amplitude_v, units.VOLTAGE)}:")
        words.append(_LETTERS.get(drive.condition, drive.condition.removeprefix("correlation ")))
    return " ".join(words).strip()


def _as_json(outline: Outline) -> dict[str, object]:
    return {
        "ok": True,
        "simulated": outline.simulated,
        "duration_s": outline.duration_s,
        "disk_bytes": outline.disk_bytes,
        "batches": len(outline.batches),
        "warnings": outline.warnings,
        "schedule": [
            {
                "batch": batch.number,
                "slot": slot,
                "pair": drive.pair.number,
                "electrodes": drive.pair.electrodes if outline.pairs_known else None,
                "amplitude_v": drive.amplitude_v,
                "condition": drive.condition,
            }
            for batch in outline.batches
            for slot, step in enumerate(batch.steps, start=1)
            for drive in step.drives
        ],
    }
