"""The noise conditions: their names, their order in tables and figures, and their colours."""

from collections.abc import Iterable
from itertools import cycle

NONE = "none"
COMMON = "common"
UNCORRELATED = "uncorrelated"
STANDARD_CONDITIONS = (UNCORRELATED, COMMON, NONE)

# After Okabe and Ito's colour-blind-safe set, at a lightness that shows on white and on black.
_STANDARD_COLOURS = {UNCORRELATED: "#D55E00", COMMON: "#1F83C4", NONE: "#8A8A8A"}
_FURTHER_COLOURS = ("#009E73", "#CC79A7", "#C9A000", "#8C6BD6", "#4FB3D9", "#A6764B")


def ordered_conditions(names: Iterable[str]) -> tuple[str, ...]:
    """Each name once: uncorrelated, common, any others as they come, and none last."""
    rank = {UNCORRELATED: 0, COMMON: 1, NONE: 3}
    return tuple(sorted(dict.fromkeys(names), key=lambda name: rank.get(name, 2)))


def condition_colours(names: Iterable[str] = ()) -> dict[str, str]:
    """A colour for the three standard conditions and for every other one in `names`."""
    further = sorted(set(names) - set(_STANDARD_COLOURS))
    return _STANDARD_COLOURS | dict(zip(further, cycle(_FURTHER_COLOURS)))
