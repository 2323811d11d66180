"""What is wrong in a hardware profile, as far as can be told without a device."""

from collections.abc import Iterator, Sequence

import numpy as np

from labsync.base import units
from labsync.base.schema import KeyPath
from labsync.base.settings import Problem
from labsync.rig.daq.lines import Lines
from labsync.rig.profile import Profile


def hardware_problems(profile: Profile) -> list[Problem]:
    problems = list(_line_problems(profile))
    if not problems:
        problems += _range_problems(profile)
    if (profile.daq.clock_in is None) != (profile.daq.clock_out is None):
        message = "a clock wire has two ends. Give both clock_out and clock_in, or neither."
        problems.append(Problem(("daq",), message))
    return [*problems, *_instrument_problems(profile)]


def count_problems(values: Sequence[object], electrodes: int, *path: str) -> Iterator[Problem]:
    if len(values) not in (1, electrodes):
        cure = f"Give one for all electrodes, or one for each of the {electrodes}."
        yield Problem(path, f"has {len(values)} values. {cure}")


def electrode_problems(named: Sequence[int], electrodes: int, path: KeyPath) -> Iterator[Problem]:
    if any(electrode > electrodes for electrode in named):
        message = f"the rig has {electrodes} electrodes. Choose among them."
        yield Problem((*path, "electrodes"), message)


def _line_problems(profile: Profile) -> Iterator[Problem]:
    for name, section in (("outputs", profile.outputs), ("inputs", profile.inputs)):
        if section is None:
            yield Problem((name,), "is missing. Add this section, with its channels.")
            continue
        if len(section.channels) != profile.electrodes:
            message = f"names {len(section.channels)} channels for {profile.electrodes} electrodes."
            yield Problem((name, "channels"), f"{message} Give one for each.")
        folded = [channel.lower() for channel in section.channels]
        if twice := [section.channels[n] for n, low in enumerate(folded) if low in folded[:n]]:
            message = f"{twice[0]} is named twice. Give each electrode its own channel."
            yield Problem((name, "channels"), message)
        for key in ("gain", "sign", "offset", "range"):
            yield from count_problems(getattr(section, key), profile.electrodes, name, key)


def _range_problems(profile: Profile) -> Iterator[Problem]:
    assert profile.outputs is not None
    assert profile.inputs is not None
    low, high = profile.limits.min_potential, profile.limits.max_potential
    if profile.source is not None:  # The lines carry only the noise, which the limits bound.
        low, high = low - high, high - low
    outputs, inputs = Lines(profile.outputs), Lines(profile.inputs)
    needed_v = np.maximum(abs(outputs.to_volts(low)), abs(outputs.to_volts(high)))
    if (short := np.flatnonzero(needed_v > outputs.range_v)).size:
        yield Problem(
            ("outputs", "range"),
            f"the limits need ±{needed_v[short[0]]:.3g} V on {outputs.channels[short[0]]}, which "
            "is beyond this range. Widen it, or narrow the limits.",
        )
    seen_a = inputs.range_v * abs(inputs.slope) - abs(inputs.offset)
    if (blind := np.flatnonzero(seen_a <= profile.limits.max_current)).size:
        most = units.format_quantity(float(seen_a[blind[0]]), units.CURRENT, 3)
        yield Problem(
            ("limits", "max_current"),
            f"could never trip, since {inputs.channels[blind[0]]} sees at most {most}. "
            "Lower it, or widen the inputs' range.",
        )


def _instrument_problems(profile: Profile) -> Iterator[Problem]:
    resources: set[str] = set()
    paths: list[KeyPath] = [(name,) for name in ("source", "bath") if getattr(profile, name)]
    paths += [("resistors", index) for index in range(len(profile.resistors))]
    for path, settings in zip(paths, profile.instruments.values(), strict=True):
        if settings.resource.lower() in resources:
            yield Problem((*path, "resource"), "belongs to another instrument. Give each its own.")
        resources.add(settings.resource.lower())
    joined: set[frozenset[int]] = set()
    for index, resistor in enumerate(profile.resistors):
        path, ends = ("resistors", index), frozenset(resistor.electrodes)
        yield from electrode_problems(resistor.electrodes, profile.electrodes, path)
        if len(ends) != 2 or ends in joined:
            message = "should be two different electrodes that no other resistor joins."
            yield Problem((*path, "electrodes"), message)
        joined.add(ends)
        if resistor.highest < resistor.step:
            yield Problem((*path, "highest"), "is below step. Raise it.")
