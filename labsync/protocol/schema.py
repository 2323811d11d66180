"""The protocol file: what to do to the cell."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from labsync.base import units
from labsync.base.places import find_file
from labsync.base.schema import (
    FieldError,
    Number,
    Ohms,
    Seconds,
    Section,
    Volts,
    Whole,
    one_or_many,
    suggest,
    within,
)
from labsync.base.settings import Document, load_settings, parse_settings

FORMAT = 1
MAX_PAIRS = 1000
MAX_TRIALS = 100_000

#: The correlation between a pair's two noises. "none" has no noise to correlate.
_CORRELATIONS = {"none": 0.0, "common": 1.0, "uncorrelated": 0.0}


def condition_name(typed: object) -> str:
    """The one name of a condition, given as a word or as a correlation from −1 to 1."""
    word = str(typed).strip().lower()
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
    if condition in _CORRELATIONS:
        return _CORRELATIONS[condition]
    return float(condition.removeprefix("correlation "))


Amplitude = Annotated[float, within(units.VOLTAGE, "1 µV", "10 V")]
Condition = Annotated[str, BeforeValidator(condition_name)]
Electrode = Annotated[Whole, Field(ge=1)]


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
    trial: Annotated[float, within(units.TIME, "1 s", "48 h")]
    order: Literal["counterbalanced", "random", "as-listed"] = "counterbalanced"
    repeats: Annotated[Whole, Field(ge=1, le=1000)] = 1
    #: How often a trial is begun again after a gap or a straying bath, before the run gives up.
    retries: Annotated[Whole, Field(ge=0, le=100)] = 3


def _open_circuit(typed: object) -> object:
    return None if str(typed).strip().lower() in ("open", "none") else typed


class ListedPair(Section):
    electrodes: Annotated[tuple[Electrode, ...], Field(min_length=2, max_length=2)]
    cross_resistance: Annotated[Ohms | None, BeforeValidator(_open_circuit)]

    @model_validator(mode="after")
    def _two_electrodes(self) -> Self:
        if self.electrodes[0] == self.electrodes[1]:
            raise FieldError("names one electrode twice. Choose two.", "electrodes")
        return self


class Pairing(Section):
    """Pairs asked for by number, instead of being listed."""

    count: Annotated[
        tuple[Annotated[Whole, Field(ge=1, le=MAX_PAIRS)], ...], one_or_many, Field(min_length=1)
    ]
    #: As a fraction of each pair's critical coupling; 0 leaves the pairs uncoupled.
    coupling: Annotated[Number, Field(ge=0, le=10)] = 0.8
    frequency_gap: Annotated[float, within(units.SHARE, "0.05 %", "20 %")] = 0.0087
    #: "auto" lets a simulated cell wire itself; "measure" always surveys and finds the onset.
    method: Literal["auto", "measure"] = "auto"


class Protocol(Section):
    format: Annotated[Whole, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(max_length=200)] = ""
    #: Names the physical cell, so that pooling can tell new pairs from repeats.
    cell: Annotated[str, Field(max_length=200)] = ""
    potential: Volts
    noise: Noise
    schedule: Schedule
    pairs: Annotated[tuple[ListedPair, ...], Field(max_length=MAX_PAIRS)] = ()
    pairing: Pairing | None = None

    @property
    def pair_counts(self) -> tuple[int, ...]:
        """How many pairs are measured at each amplitude."""
        counts = self.pairing.count if self.pairing else (len(self.pairs),)
        return counts * len(self.noise.amplitudes) if len(counts) == 1 else counts

    @model_validator(mode="after")
    def _pairs_are_sound(self) -> Self:
        if self.pairs and self.pairing:
            raise FieldError("cannot stand beside [[pairs]]. Keep one of the two.", "pairing")
        if not self.pairs and not self.pairing:
            raise FieldError("none are given. List [[pairs]], or add [pairing] count.", "pairs")
        if len(self.pair_counts) != len(self.noise.amplitudes):
            raise FieldError("give one number, or one for each amplitude.", "pairing", "count")
        seen = set()
        for index, pair in enumerate(self.pairs):
            if frozenset(pair.electrodes) in seen:
                message = "this pair is listed twice. Remove it; schedule.repeats repeats a pair."
                raise FieldError(message, "pairs", index, "electrodes")
            seen.add(frozenset(pair.electrodes))
        trials = sum(self.pair_counts) * len(self.noise.conditions) * self.schedule.repeats
        if trials > MAX_TRIALS:
            message = f"{trials} trials pass the limit of {MAX_TRIALS}. Split the protocol."
            raise FieldError(message, "schedule", "repeats")
        return self


def load_protocol(name: str | Path) -> Document[Protocol]:
    """Read a protocol, given by its path or its bundled name."""
    return load_settings(find_file(name, "protocols"), Protocol, FORMAT)


def parse_protocol(text: str, source: str = "protocol") -> Document[Protocol]:
    return parse_settings(text, source, Protocol, FORMAT)
