"""Putting measured pairs into a protocol."""

from collections.abc import Sequence

from labsync.base.errors import RunError
from labsync.base.units import RESISTANCE, VOLTAGE, format_quantity
from labsync.experiment.editing import Draft
from labsync.protocol.schema import parse_protocol
from labsync.protocol.steps import Pair


def with_pairs(protocol_text: str, pairs: Sequence[Pair], potential_v: float) -> str:
    """The protocol with these pairs in place of its own, and its comments kept."""
    if not pairs:
        raise RunError("No usable pair was found, so there is none to write into a protocol.")
    draft = Draft(protocol_text)
    if parse_protocol(protocol_text).value.potential != potential_v:
        draft.set(("potential",), format_quantity(potential_v, VOLTAGE))
    draft.set_pairs([(pair.electrodes, _resistance(pair)) for pair in pairs])
    return parse_protocol(draft.text).text


def _resistance(pair: Pair) -> str:
    if pair.cross_ohm is None:
        return "open"
    return format_quantity(pair.cross_ohm, RESISTANCE).replace("Ω", "ohm")
