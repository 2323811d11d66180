"""The sections of a protocol that say which electrodes are coupled, and how."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    Strict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from labsync.base import units
from labsync.base.schema import (
    FieldError,
    Number,
    Ohms,
    Section,
    Whole,
    one_or_many,
    suggest,
    within,
)
from labsync.protocol.networks import Matrix, NetworkName, named_network, network_problem
from labsync.protocol.seeds import generator

MAX_PAIRS = 1000
MAX_GROUP_SIZE = 64
MAX_SCAN_POINTS = 100
_MOST_WEIGHT = 100


def _one_or_a_scan(typed: Any, check: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(typed, list | tuple):
        if not 1 <= len(typed) <= MAX_SCAN_POINTS:
            raise ValueError(f"give 1 to {MAX_SCAN_POINTS} values.")
        if len(set(values := check(typed))) < len(values):
            raise ValueError("an entry is given twice. Remove it, and use schedule.repeats.")
        return values
    try:
        return check([typed])
    except ValidationError as error:
        # One value is no list, and its fault is not that of a first entry.
        detail: Any = error.errors()[0]
        context = detail.get("ctx", {})
        raise context.get("error") or PydanticKnownError(detail["type"], context) from None


#: One value, or a list of different ones to scan.
scanned = WrapValidator(_one_or_a_scan)


def _open_circuit(typed: object) -> object:
    return None if str(typed).strip().lower() in ("open", "none") else typed


def _electrodes(typed: object) -> object:
    """A list of numbers, or text such as "1-4, 7"."""
    if not isinstance(typed, str):
        return typed
    numbers: list[int] = []
    for part in re.split("[,;]", typed):
        found = re.fullmatch(r"\s*[eE]?([0-9]{1,4})\s*(?:[-–]\s*[eE]?([0-9]{1,4})\s*)?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError(f'"{typed[:40]}" names no electrodes. Write [1, 2, 3], or "1-3".')
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
        if len(numbers) > MAX_GROUP_SIZE:
            raise ValueError(f"may name at most {MAX_GROUP_SIZE} electrodes. Remove some.")
    return numbers


def _network(typed: object) -> object:
    if isinstance(typed, str):
        name = re.sub(r"[\s_]+", "-", typed.strip().lower())
        if name not in (names := get_args(NetworkName)):
            raise ValueError(f'"{typed[:40]}" is unknown. {suggest(name, names)}')
        return name
    rows: Any = typed if isinstance(typed, list | tuple) else [None]
    if not all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows):
        raise ValueError('give a name such as "ring", or a square matrix such as [[0, 1], [1, 0]].')
    if not all(type(w) in (int, float) and abs(w) <= _MOST_WEIGHT for row in rows for w in row):
        raise ValueError(f"its weights must be numbers from -{_MOST_WEIGHT} to {_MOST_WEIGHT}.")
    if any(row[place] for place, row in enumerate(rows)):
        raise ValueError("an electrode cannot act on itself. Put 0 on the diagonal.")
    if not any(map(any, rows)):
        raise ValueError('has no link. Add one, or leave the electrodes "open".')
    return typed


class Network(Section):
    network: Annotated[NetworkName | Matrix, BeforeValidator(_network)] = "all-to-all"
    directed: Annotated[bool, Strict()] = False
    #: Links of each electrode in a random network, and the seed that draws it.
    degree: Annotated[Whole, Field(ge=1, le=MAX_GROUP_SIZE)] | None = None
    network_seed: Annotated[Whole, Field(ge=0)] = 0

    @property
    def needs_feedback(self) -> bool:
        if isinstance(self.network, str):
            return self.directed
        mirrored = tuple(zip(*self.network, strict=True))
        return mirrored != self.network or min(map(min, self.network)) < 0

    def _weights(self, size: int, number: int) -> Matrix:
        if not isinstance(self.network, str):
            return self.network
        if self.network == "all-to-all":
            return ()
        chance = generator(self.network_seed, "network", number)
        return named_network(self.network, size, self.directed, self.degree, chance)

    def _check_network(self, size: int) -> None:
        if isinstance(self.network, str):
            if problem := network_problem(self.network, size, self.directed, self.degree):
                raise FieldError(problem, "network")
        elif len(self.network) != size:
            raise FieldError(f"needs a row and a column for each of {size} electrodes.", "network")
        elif self.directed or self.degree:
            raise FieldError("a matrix says it all. Remove `directed` and `degree`.", "network")


_Electrode = Annotated[Whole, Field(ge=1)]
_Resistor = Annotated[Ohms | None, BeforeValidator(_open_circuit)]


class ListedGroup(Network):
    electrodes: Annotated[
        tuple[_Electrode, ...],
        Field(min_length=2, max_length=MAX_GROUP_SIZE),
        BeforeValidator(_electrodes),
    ]
    cross_resistances: Annotated[tuple[_Resistor, ...], scanned] = Field(alias="cross_resistance")

    @property
    def cross_resistance(self) -> float | None:
        """Of a scan, the strongest coupling's."""
        return min(filter(None, self.cross_resistances), default=None)

    @property
    def relative_couplings(self) -> tuple[float, ...]:
        least = self.cross_resistance or 0
        return tuple(float(f"{least / ohm:.6g}") if ohm else 0.0 for ohm in self.cross_resistances)

    def scans_like(self, other: "ListedGroup") -> bool:
        ours, theirs = self.relative_couplings, other.relative_couplings
        return len(ours) == len(theirs) and (
            len(ours) == 1
            or all(math.isclose(a, b, rel_tol=0.1) for a, b in zip(ours, theirs, strict=True))
        )

    def weights(self, number: int) -> Matrix:
        return self._weights(len(self.electrodes), number)

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if len(set(self.electrodes)) < len(self.electrodes):
            raise FieldError("names one electrode twice. Choose different ones.", "electrodes")
        self._check_network(len(self.electrodes))
        return self


class ListedPair(ListedGroup):
    @model_validator(mode="after")
    def _two_electrodes(self) -> Self:
        if len(self.electrodes) > 2:
            raise FieldError("a pair has two. List more under [[groups]].", "electrodes")
        return self


class Pairing(Network):
    """Pairs or larger groups asked for by number, instead of being listed."""

    count: Annotated[
        tuple[Annotated[Whole, Field(ge=1, le=MAX_PAIRS)], ...], one_or_many, Field(min_length=1)
    ]
    size: Annotated[Whole, Field(ge=2, le=MAX_GROUP_SIZE)] = 2
    #: As fractions of each one's critical coupling; 0 leaves them uncoupled.
    couplings: Annotated[tuple[Annotated[Number, Field(ge=0, le=10)], ...], scanned] = Field(
        default=(0.8,), alias="coupling"
    )
    frequency_gap: Annotated[float, within(units.SHARE, "0.05 %", "20 %")] = 0.0087
    #: "auto" lets a simulated cell wire itself; "measure" always surveys and finds the onset.
    method: Literal["auto", "measure"] = "auto"

    @property
    def coupling(self) -> float:
        """Of a scan, the strongest."""
        return max(self.couplings)

    def weights(self, number: int) -> Matrix:
        return self._weights(self.size, number)

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        self._check_network(self.size)
        if self.size > 2 and "frequency_gap" in self.model_fields_set:
            message = "is for pairs. A larger group spans the cell's frequencies. Remove it."
            raise FieldError(message, "frequency_gap")
        return self


class Feedback(Section):
    """With this section, the potentials do the cross resistors' job."""

    #: From reading a current to putting out what follows from it. By default the rig's shortest.
    delay: Annotated[float, within(units.TIME, "0.01 ms", "10 s")] | None = None
    #: Makes up for the delay by predicting each electrode's potential.
    predict: Annotated[bool, Strict()] = True
    #: The most that feedback may add to a potential, either way.
    limit: Annotated[float, within(units.VOLTAGE, "1 mV", "10 V")] = 0.1
