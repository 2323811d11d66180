"""A case is one model with one value for each parameter, all checked."""

import hashlib
import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labsync.base.conditions import COMMON, NONE
from labsync.base.errors import InputError
from labsync.models.noise import Noise
from labsync.theory.catalogue import MODELS, PARTIAL, find_model
from labsync.theory.parameters import Parameter
from labsync.theory.table_parameters import Table, parse_table

MOST_CASES = 200_000


@dataclass(frozen=True)
class Case:
    model: str
    values: Mapping[str, Any]
    seed: int

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @property
    def noise(self) -> Noise:
        sigma = 0.0 if self["noise"] == NONE else self["sigma"]
        return Noise(sigma, 1.0 if self["noise"] == COMMON else self["correlation"] or 0.0)

    def structure_rng(self) -> np.random.Generator:
        """For networks and frequencies, which all cases with one seed share."""
        return np.random.default_rng(self.seed)

    def noise_rng(self) -> np.random.Generator:
        """For noise and starting phases: the case's own, whatever is computed beside it."""
        return np.random.default_rng(list(hashlib.sha256(repr(self).encode()).digest()))


def make_cases(
    name: str, given: Mapping[str, object], seed: int, listed: Collection[str] | None = None
) -> list[Case]:
    """Every combination of the given values. Only `listed` parameters, or all, may have several."""
    name = find_model(name)
    model = MODELS[name]
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError("seed: give a whole number, 0 or more.")
    given = {key: value for key, value in given.items() if not _left_out(value)}
    if name == "fokker-planck" and "duration" in given:
        # A script may give every model a duration. The steady state holds for any.
        MODELS["phase"].parameter("duration").many(given.pop("duration"))
    for key in given:
        model.parameter(key)
    if "correlation" in given:
        given.setdefault("noise", PARTIAL)
    axes = {
        p.name: _values(p, given.get(p.name, p.default), listed is None or p.name in listed)
        for p in model.parameters
    }
    if (PARTIAL in axes.get("noise", ())) != ("correlation" in given):
        raise InputError(
            "Partial noise and a correlation go together. Give the correlation, from 0 to 1, "
            "and set the noise to partial; or leave both out."
        )
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"That makes {count:,} cases; the limit is {MOST_CASES:,}. Vary less.")
    cases = {}
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        if values.get("noise", PARTIAL) != PARTIAL:
            values["correlation"] = None
        cases[tuple(values.values())] = Case(name, values, int(seed))
    return list(cases.values())


def _left_out(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _values(parameter: Parameter, given: object, several: bool) -> list[Any]:
    if _left_out(given):
        return [None]
    if parameter.kind != "table":
        return parameter.many(given) if several else [parameter.one(given)]
    words = given.lower().replace(" ", "").split(",") if isinstance(given, str) else []
    if several and words and set(words) <= set(parameter.choices):
        return words
    return [parse_table(parameter, given)]


def plain(value: object) -> object:
    """A parameter's value for JSON and CSV."""
    return str(value) if isinstance(value, Table) else value
