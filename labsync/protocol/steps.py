"""What the engine plays: stretches of time with one potential and one noise for each group."""

from collections.abc import Iterable
from dataclasses import dataclass, field

#: The kind of step that measures each electrode's resistance and lag.
FEEDBACK_PROBE = "feedback probe"


@dataclass(frozen=True)
class Link:
    """`source` acts on `target` as a resistor of `ohm` would. A negative one repels."""

    source: int
    target: int
    ohm: float


@dataclass(frozen=True)
class Group:
    """Two or more electrodes, numbered from 1, which are coupled and share a noise condition."""

    number: int
    electrodes: tuple[int, ...]
    #: Of a link of weight 1. None leaves the electrodes uncoupled.
    cross_ohm: float | None
    #: Row i, column j: how strongly its j-th electrode acts on its i-th. Empty is all-to-all.
    weights: tuple[tuple[float, ...], ...] = ()
    #: True if the potentials do the resistors' job.
    feedback: bool = False
    #: Its place in a scan of couplings, in the protocol's `coupling_unit`. None outside a scan.
    coupling: float | None = None

    @property
    def columns(self) -> list[int]:
        """Its places in an array of all electrodes."""
        return [electrode - 1 for electrode in self.electrodes]

    @property
    def label(self) -> str:
        if len(self.electrodes) == 2:
            return f"E{self.electrodes[0]}–E{self.electrodes[1]}"
        first, last = min(self.electrodes), max(self.electrodes)
        if last - first == len(self.electrodes) - 1:
            return f"E{first} to E{last}"
        return "E" + "+".join(map(str, self.electrodes))

    @property
    def links(self) -> list[Link]:
        """Each direction apart, so a resistor is two links."""
        if self.cross_ohm is None:
            return []
        return [
            Link(source, target, self.cross_ohm / weight)
            for i, target in enumerate(self.electrodes)
            for j, source in enumerate(self.electrodes)
            if (weight := self.weights[i][j] if self.weights else i != j)
        ]


#: A group of two. It is also how a rig is told of one resistor.
Pair = Group


def resistors_of(groups: Iterable[Group]) -> list[Pair]:
    """What must be wired for these groups. Feedback needs nothing."""
    resistors = []
    for group in groups:
        place = group.electrodes.index
        resistors += [
            Pair(group.number, (link.target, link.source), link.ohm)
            for link in (() if group.feedback else group.links)
            if place(link.target) < place(link.source)
        ]
    return resistors


@dataclass(frozen=True)
class NoiseShape:
    """White and Gaussian, unless it has a correlation time or a Gamma shape."""

    correlation_time_s: float = 0.0
    gamma_shape: float | None = None


@dataclass(frozen=True)
class Drive:
    """One group's part in a step. Under "none" the amplitude only says what it is compared with."""

    pair: Group
    amplitude_v: float
    condition: str


@dataclass(frozen=True)
class Step:
    """Its noise is on throughout; only the part after `settle_s` is measured.

    `key` is unique within a run. It seeds the noise, and tells a resumed run what is done.
    Only steps of the kind "trial" enter the tests.
    """

    key: str
    kind: str
    potential_v: float
    settle_s: float
    measure_s: float
    drives: tuple[Drive, ...] = ()
    shape: NoiseShape = field(default_factory=NoiseShape)
    #: Independent noise on each electrode that is in no group, for probing the rig.
    background_v: float = 0.0
    #: Shown while the step plays, even in blind mode, so it names no condition.
    title: str = ""

    @property
    def duration_s(self) -> float:
        return self.settle_s + self.measure_s

    @property
    def needs_loop(self) -> bool:
        """The probe for feedback needs it too, since a device may sample differently in it."""
        return self.kind == FEEDBACK_PROBE or any(drive.pair.feedback for drive in self.drives)
