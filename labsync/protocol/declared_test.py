"""The [test] section of a protocol: the one test that is named before the first sample."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, Strict

from labsync.base import units
from labsync.base.schema import FieldError, Number, Section, Whole, one_or_many, within

MOST_LOOKS = 10
_FEWEST_NEW_PAIRS = 4


def _condition(typed: object) -> str:
    from labsync.protocol.schema import condition_name

    return condition_name(typed)


class DeclaredTest(Section):
    """A two-sided paired t-test of the first condition less the second."""

    compare: Annotated[
        tuple[Annotated[str, BeforeValidator(_condition)], ...], Field(min_length=2, max_length=2)
    ] = ("uncorrelated", "common")
    #: Needed only if the protocol has several.
    amplitude: Annotated[float, within(units.VOLTAGE, "1 µV", "10 V")] | None = None
    estimate: Literal["plain", "adjusted"] = "plain"
    alpha: Annotated[Number, Field(ge=0.0001, le=0.2)] = 0.05
    #: Spread evenly over the pairs. One look is a fixed design.
    looks: Annotated[Whole, Field(ge=1, le=MOST_LOOKS)] = 1
    spending: Literal["obrien-fleming", "pocock"] = "obrien-fleming"
    #: Also stop where an effect has become unlikely to be shown.
    futility: Annotated[bool, Strict()] = True
    #: The most pairs in all, for a test that spans several runs. Otherwise the protocol's own.
    pairs: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    #: The run files with which such a test began.
    earlier_runs: Annotated[tuple[str, ...], one_or_many, Field(max_length=100)] = ()

    def amplitude_among(self, amplitudes: Sequence[float]) -> float:
        """The protocol's own value, whose last bits may differ from those typed here."""
        return min(amplitudes, key=lambda volts: abs(volts - (self.amplitude or 0.0)))

    def most_pairs(self, amplitudes: Sequence[float], pair_counts: Sequence[int]) -> int:
        return self.pairs or pair_counts[amplitudes.index(self.amplitude_among(amplitudes))]

    def check_against(
        self, conditions: Sequence[str], amplitudes: Sequence[float], pair_counts: Sequence[int]
    ) -> None:
        """Raises a FieldError for what the rest of the protocol does not provide."""
        first, second = self.compare
        if first == second:
            message = f'names one condition twice. For a true null, use "{first} again".'
            raise FieldError(message, "test", "compare")
        for name in self.compare:
            if name not in conditions:
                message = f'"{name}" is never played. Add it to noise.conditions.'
                raise FieldError(message, "test", "compare")
        if self.amplitude is None and len(amplitudes) > 1:
            message = 'the protocol has several amplitudes. Name one, as in amplitude = "50 mV".'
            raise FieldError(message, "test")
        if self.amplitude and abs(self.amplitude_among(amplitudes) / self.amplitude - 1) > 1e-9:
            raise FieldError("is never played. Use one of noise.amplitudes.", "test", "amplitude")
        if self.earlier_runs and self.pairs is None:
            message = "needs the test's pairs in all. Give test.pairs, as the earlier runs did."
            raise FieldError(message, "test", "earlier_runs")
        pairs = self.most_pairs(amplitudes, pair_counts)
        if pairs < 2:
            raise FieldError("a paired test needs at least two pairs. Add some.", "test")
        if self.looks > 1 and pairs < _FEWEST_NEW_PAIRS * self.looks:
            message = (
                f"each look needs {_FEWEST_NEW_PAIRS} more pairs, and there are {pairs}. "
                f"Use at most {max(pairs // _FEWEST_NEW_PAIRS, 1)}, or add pairs."
            )
            raise FieldError(message, "test", "looks")
