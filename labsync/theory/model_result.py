"""What a model gives back, ready to be printed or plotted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from labsync.base.arrays import Floats
from labsync.theory.points import Point


@dataclass(frozen=True)
class Curve:
    label: str
    x: Floats
    y: Floats
    #: Standard errors. A curve that has them is simulated, and is drawn as points.
    error: Floats | None = None


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]


@dataclass(frozen=True)
class ModelResult:
    model: str
    #: All but σ, defaults included, in SI or model units.
    parameters: Mapping[str, object]
    seed: int
    points: tuple[Point, ...]
    plots: tuple[Plot, ...]
    #: Further results by name, and the same in sentences.
    details: Mapping[str, object] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
