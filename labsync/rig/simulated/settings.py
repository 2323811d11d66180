"""The [cell] section of a profile."""

from typing import Annotated, Literal

from pydantic import Field

from labsync.base import units
from labsync.base.schema import Number, Seconds, Section, Whole, within


class CellFault(Section):
    electrode: Annotated[Whole, Field(ge=1)]
    #: No current; an input that cuts off at `level`; or a short circuit to the counter electrode.
    kind: Literal["dead", "saturated", "short"]
    #: On the cell's own clock.
    after: Seconds = 0.0
    level: Annotated[float, within(units.CURRENT, "1 nA", "1 A")] = 0.32e-3


class CellSettings(Section):
    #: Fixes the cell. Without it, each run's seed makes a new one.
    seed: Annotated[Whole, Field(ge=0)] | None = None
    frequency_spread: Annotated[float, within(units.SHARE, "0 %", "10 %")] = 0.01
    #: In place of the spread: each electrode's frequency, as its logarithm over the typical one.
    detunings: tuple[Annotated[Number, Field(ge=-1, le=1)], ...] = ()
    drift: Annotated[float, within(units.SHARE, "0 %", "10 %")] = 0.0001
    measurement_noise: Annotated[float, within(units.CURRENT, "0 A", "1 mA")] = 0.2e-6
    current_range: Annotated[float, within(units.CURRENT, "1 µA", "1 A")] = 2e-3
    faults: tuple[CellFault, ...] = ()

    def seed_for(self, run_seed: int) -> int:
        return run_seed if self.seed is None else self.seed
