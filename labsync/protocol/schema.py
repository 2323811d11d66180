"""The protocol file: what to do to the cell."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from labsync.base import units
from labsync.base.places import find_file
from labsync.base.schema import (
    FieldError,
    KeyPath,
    Number,
    Seconds,
    Section,
    Volts,
    Whole,
    one_or_many,
    suggest,
    within,
)
from labsync.base.settings import Document, load_settings, parse_settings
from labsync.protocol.coupling_keys import MAX_PAIRS as MAX_PAIRS
from labsync.protocol.coupling_keys import Feedback, ListedGroup, ListedPair, Network, scanned
from labsync.protocol.coupling_keys import Pairing as Pairing
from labsync.protocol.declared_test import DeclaredTest

FORMAT = 1
MAX_TRIALS = 100_000

#: The correlation between a pair's two noises. "none" has no noise to correlate.
_CORRELATIONS = {"none": 0.0, "common": 1.0, "uncorrelated": 0.0}
#: Makes a second condition with the same noise law, against which a test must find nothing.
_AGAIN = " again"


def condition_name(typed: object) -> str:
    """The one name of a condition, given as a word or as a correlation from −1 to 1."""
    word = str(typed).strip().lower()
    if word.endswith(_AGAIN) and not word.endswith(2 * _AGAIN):
        if (name := condition_name(word.removesuffix(_AGAIN))) == "none":
            raise ValueError('"none" has no noise to draw again. Repeat a condition with noise.')
        return name + _AGAIN
    if word in _CORRELATIONS:
        return word
    number = re.fullmatch(r"(?:correlation\s*)?([+-]?\d*\.?\d+)", word)
    if number is None:
        raise ValueError(
            f'"{word[:40]}" is not a condition or a correlation from -1 to 1. '
            + suggest(word, _CORRELATIONS)
        )
    correlation = float(number[1])
    if abs(correlation) > 1:
        raise ValueError(f"{correlation:g} is no correlation. Use a number from -1 to 1.")
    return {0.0: "uncorrelated", 1.0: "common"}.get(correlation, f"correlation {correlation:g}")


def correlation_of(condition: str) -> float:
    condition = condition.removesuffix(_AGAIN)
    if condition in _CORRELATIONS:
        return _CORRELATIONS[condition]
    return float(condition.removeprefix("correlation "))


Amplitude = Annotated[float, within(units.VOLTAGE, "1 µV", "10 V")]
Condition = Annotated[str, BeforeValidator(condition_name)]
TrialLength = Annotated[float, within(units.TIME, "1 s", "48 h")]


class Noise(Section):
    rate: Annotated[float, within(units.FREQUENCY, "20 Hz", "100 kHz")] = 200.0
    amplitudes: Annotated[tuple[Amplitude, ...], one_or_many, Field(min_length=1, max_length=100)]
    conditions: Annotated[
        tuple[Condition, ...], one_or_many, Field(min_length=1, max_length=20)
    ] = ("none", "common", "uncorrelated")
    correlation_time: Seconds = 0.0
    distribution: Literal["gaussian", "gamma"] = "gaussian"
    #: The Gamma distribution's shape: the smaller, the rarer and larger the bursts.
    burst_shape: Annotated[Number, Field(ge=0.001, le=1000)] = 0.25

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for key, values in (("amplitudes", self.amplitudes), ("conditions", self.conditions)):
            if len(set(values)) < len(values):
                message = "an entry is given twice. Remove it, and use schedule.repeats to repeat."
                raise FieldError(message, key)
        if "burst_shape" in self.model_fields_set and self.distribution != "gamma":
            raise FieldError('needs distribution = "gamma". Add that, or remove it.', "burst_shape")
        return self


class Schedule(Section):
    settle: Seconds = 60.0
    trial: TrialLength
    #: For the conditions whose trials have another length.
    trial_for: dict[Condition, TrialLength] = Field(default_factory=dict)
    order: Literal["counterbalanced", "random", "as-listed"] = "counterbalanced"
    repeats: Annotated[Whole, Field(ge=1, le=1000)] = 1
    #: How often a trial is begun again after a gap or a straying bath, before the run gives up.
    retries: Annotated[Whole, Field(ge=0, le=100)] = 3

    def trial_of(self, condition: str) -> float:
        return self.trial_for.get(condition, self.trial)


class Protocol(Section):
    format: Annotated[Whole, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(max_length=200)] = ""
    #: Names the physical cell, so that pooling can tell new pairs from repeats.
    cell: Annotated[str, Field(max_length=200)] = ""
    potentials: Annotated[tuple[Volts, ...], scanned] = Field(alias="potential")
    noise: Noise
    schedule: Schedule
    pairs: Annotated[tuple[ListedPair, ...], Field(max_length=MAX_PAIRS)] = ()
    groups: Annotated[tuple[ListedGroup, ...], Field(max_length=MAX_PAIRS)] = ()
    pairing: Pairing | None = None
    feedback: Feedback | None = None
    test: DeclaredTest | None = None

    @property
    def potential(self) -> float:
        """The first, at which the pairs are chosen."""
        return self.potentials[0]

    @property
    def listed(self) -> tuple[ListedGroup, ...]:
        """The pairs, and then the groups, in the order of their numbers."""
        return self.pairs + self.groups

    def place_of(self, index: int) -> KeyPath:
        """Where in the file one of `listed` stands."""
        return ("pairs", index) if index < len(self.pairs) else ("groups", index - len(self.pairs))

    @property
    def pair_counts(self) -> tuple[int, ...]:
        """How many pairs or groups are measured at each amplitude."""
        counts = self.pairing.count if self.pairing else (len(self.listed),)
        return counts * len(self.noise.amplitudes) if len(counts) == 1 else counts

    @property
    def group_size(self) -> int:
        """Of the largest."""
        return self.pairing.size if self.pairing else max(len(g.electrodes) for g in self.listed)

    @property
    def couplings(self) -> tuple[float, ...]:
        """Those of a scan, in `coupling_unit`. Empty if the coupling is not scanned."""
        found = self.pairing.couplings if self.pairing else self.listed[0].relative_couplings
        return found if len(found) > 1 else ()

    @property
    def coupling_unit(self) -> str:
        return "share of the critical" if self.pairing else "share of the strongest"

    @property
    def scan_points(self) -> int:
        return len(self.couplings) or len(self.potentials)

    @model_validator(mode="after")
    def _groups_are_sound(self) -> Self:
        if self.listed and self.pairing:
            beside = "pairs" if self.pairs else "groups"
            raise FieldError(f"cannot stand beside [[{beside}]]. Keep one of the two.", "pairing")
        if not self.listed and not self.pairing:
            raise FieldError("none are given. List [[pairs]], or add [pairing] count.", "pairs")
        if len(self.pair_counts) != len(self.noise.amplitudes):
            raise FieldError("give one number, or one for each amplitude.", "pairing", "count")
        seen = set()
        for index, group in enumerate(self.listed):
            place = self.place_of(index)
            if frozenset(group.electrodes) in seen:
                what = "pair" if len(group.electrodes) == 2 else "group"
                message = f"this {what} is listed twice. Remove it; schedule.repeats repeats it."
                raise FieldError(message, *place, "electrodes")
            seen.add(frozenset(group.electrodes))
            if not group.scans_like(self.listed[0]):
                message = (
                    "a scan needs as many for every pair, in the same proportions within 10 %."
                )
                raise FieldError(message, *place, "cross_resistance")
            self._check_wiring(group, place)
        if self.pairing:
            self._check_wiring(self.pairing, ("pairing",))
        return self

    def _check_wiring(self, layout: Network, place: KeyPath) -> None:
        if layout.needs_feedback and not self.feedback:
            message = "a resistor acts both ways, and attracts. Add [feedback] for this network."
            raise FieldError(message, *place, "network")

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.couplings and len(self.potentials) > 1:
            raise FieldError("cannot be scanned together with the coupling. Give one.", "potential")
        trials = sum(self.pair_counts) * len(self.noise.conditions) * self.schedule.repeats
        if (trials := trials * self.scan_points) > MAX_TRIALS:
            message = f"{trials} trials pass the limit of {MAX_TRIALS}. Split the protocol."
            raise FieldError(message, "schedule", "repeats")
        size = self.group_size
        least = 0 if size > 2 and self.noise.distribution == "gamma" else -1 / (size - 1)
        if min(map(correlation_of, self.noise.conditions)) < least:
            message = f"{size} such noises cannot all oppose each other. Use at least {least:.3g}."
            raise FieldError(message, "noise", "conditions")
        for condition in self.schedule.trial_for:
            if condition not in self.noise.conditions:
                message = (
                    f'"{condition}" is not among noise.conditions. Add it there, or remove it.'
                )
                raise FieldError(message, "schedule", "trial_for")
        if self.test and self.scan_points > 1:
            raise FieldError("a scan has no one primary test. Remove it, or the scan.", "test")
        if self.test:
            self.test.check_against(self.noise.conditions, self.noise.amplitudes, self.pair_counts)
        return self


def load_protocol(name: str | Path) -> Document[Protocol]:
    """Read a protocol, given by its path or its bundled name."""
    return load_settings(find_file(name, "protocols"), Protocol, FORMAT)


def parse_protocol(text: str, source: str = "protocol") -> Document[Protocol]:
    return parse_settings(text, source, Protocol, FORMAT)
