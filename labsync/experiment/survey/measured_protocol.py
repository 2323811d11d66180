"""Putting measured pairs into a protocol."""

from collections.abc import Sequence

from labsync.base.errors import RunError
from labsync.base.units import RESISTANCE, VOLTAGE, format_quantity
from labsync.experiment.editing import Draft
from labsync.protocol.coupling_keys import Network
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.protocol.steps import Group


def with_pairs(protocol_text: str, pairs: Sequence[Group], potential_v: float) -> str:
    """The protocol with these pairs or groups in place of its own, and its comments kept."""
    if not pairs:
        raise RunError("No usable pair was found, so there is none to write into a protocol.")
    draft, protocol = Draft(protocol_text), parse_protocol(protocol_text).value
    if protocol.potential != potential_v:
        draft.set(("potential",), format_quantity(potential_v, VOLTAGE))
    for key in ("pairing", "pairs", "groups"):
        draft.set((key,), None)
    if pairs[0].feedback and not protocol.feedback:
        draft.set(("feedback",), {"predict": True})
    key = "pairs" if all(len(pair.electrodes) == 2 for pair in pairs) else "groups"
    draft.set((key,), [_entry(pair, protocol) for pair in pairs])
    return parse_protocol(draft.text).text


def _entry(group: Group, protocol: Protocol) -> dict[str, object]:
    """A scan of couplings stays one, with the measured coupling as its strongest."""
    entry: dict[str, object] = {"electrodes": list(group.electrodes)}
    entry["cross_resistance"] = _resistance(group.cross_ohm)
    if protocol.couplings and (ohm := group.cross_ohm):
        shares = [coupling / max(protocol.couplings) for coupling in protocol.couplings]
        entry["cross_resistance"] = [_resistance(ohm / one if one else None) for one in shares]
    # A survey's groups have no network of their own, and get the one that was asked for.
    asked: Network | None = protocol.pairing
    if asked and len(group.electrodes) == protocol.group_size and group.cross_ohm is None:
        keys = asked.model_fields_set & Network.model_fields.keys()
        entry |= {key: getattr(asked, key) for key in sorted(keys)}
    elif group.weights:
        entry["network"] = [[int(w) if w.is_integer() else w for w in row] for row in group.weights]
    return entry


def _resistance(ohm: float | None) -> str:
    return "open" if ohm is None else format_quantity(ohm, RESISTANCE).replace("Ω", "ohm")
