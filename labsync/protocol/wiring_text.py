"""What the operator is asked to wire."""

from collections.abc import Sequence

from labsync.base.units import RESISTANCE, format_quantity
from labsync.protocol.steps import Pair


def describe_wiring(pairs: Sequence[Pair]) -> str:
    resistors = [
        f"{pair.label}: {format_quantity(pair.cross_ohm, RESISTANCE, 4)}"
        for pair in pairs
        if pair.cross_ohm is not None
    ]
    if not resistors:
        return "Remove every cross resistor."
    return "Connect these cross resistors, and no others:\n" + "\n".join(resistors)
