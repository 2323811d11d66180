"""The [cell] section of a profile."""

from typing import Annotated, Literal

from pydantic import Field

from labsync.base import units
from labsync.base.schema import Number, Seconds, Section, Whole, one_or_many, within

_Small = Annotated[float, within(units.CURRENT, "0 A", "1 mA")]
_Bandwidth = Annotated[float, within(units.FREQUENCY, "1 Hz", "1000 kHz")]


class CellFault(Section):
    electrode: Annotated[Whole, Field(ge=1)]
    #: No current; an input that cuts off at `level`; or a short circuit to the counter electrode.
    kind: Literal["dead", "saturated", "short"]
    #: On the cell's own clock.
    after: Seconds = 0.0
    level: Annotated[float, within(units.CURRENT, "1 nA", "1 A")] = 0.32e-3


class Hum(Section):
    """A line picked up by every input. One above half the sample rate shows as its alias."""

    frequency: Annotated[float, within(units.FREQUENCY, "0.001 Hz", "100 kHz")]
    #: Root mean square on a typical input.
    level: _Small


class CellSettings(Section):
    #: Fixes the cell. Without it, each run's seed makes a new one.
    seed: Annotated[Whole, Field(ge=0)] | None = None
    frequency_spread: Annotated[float, within(units.SHARE, "0 %", "10 %")] = 0.01
    #: In place of the spread: each electrode's frequency, as its logarithm over the typical one.
    detunings: tuple[Annotated[Number, Field(ge=-1, le=1)], ...] = ()
    drift: Annotated[float, within(units.SHARE, "0 %", "10 %")] = 0.0001
    #: How much all frequencies fall in the end, and the time constant with which they do.
    ageing: Annotated[float, within(units.SHARE, "0 %", "50 %")] = 0.0
    ageing_time: Annotated[float, within(units.TIME, "1 s", "1000 h")] = 1800.0
    #: The standard deviation of the period, from noise of the cell's own.
    jitter: Annotated[float, within(units.SHARE, "0 %", "5 %")] = 0.0
    #: The current at 1.10 V: its mean, its peak-to-peak swing, and harmonics 2, 3, ... over the
    #: fundamental. Each is the model's own if it is left out.
    mean_current: Annotated[float, within(units.CURRENT, "1 µA", "1 mA")] | None = None
    swing: Annotated[float, within(units.CURRENT, "1 µA", "0.5 mA")] | None = None
    harmonics: Annotated[
        tuple[Annotated[Number, Field(ge=0, le=1)], ...], one_or_many, Field(max_length=12)
    ] = ()
    measurement_noise: _Small = 0.2e-6
    #: The correlation of that noise between inputs.
    shared_noise: Annotated[Number, Field(ge=0, le=1)] = 0.0
    hum: Annotated[tuple[Hum, ...], Field(max_length=20)] = ()
    #: On each input, with sizes up to `spike_size` in either direction.
    spikes_per_minute: Annotated[Number, Field(ge=0, le=600)] = 0.0
    spike_size: _Small = 10e-6
    #: Of the potentiostat and of its current followers, each of first order.
    bandwidth: _Bandwidth | None = None
    current_bandwidth: _Bandwidth | None = None
    current_range: Annotated[float, within(units.CURRENT, "1 µA", "1 A")] = 2e-3
    faults: tuple[CellFault, ...] = ()

    def seed_for(self, run_seed: int) -> int:
        return run_seed if self.seed is None else self.seed
