"""A protocol's groups as links between electrodes, and changing them link by link."""

from dataclasses import dataclass

import tomlkit
from pydantic import ValidationError

from labsync.base.errors import InputError
from labsync.base.schema import KeyPath
from labsync.experiment.editing import Draft, electrodes_in
from labsync.protocol.coupling_keys import MAX_GROUP_SIZE, ListedGroup, Pairing

#: A start for the user to change: that of the bundled example pair.
FIRST_RESISTANCE = "6.9 kΩ"


@dataclass(frozen=True)
class Drawing:
    electrodes: tuple[int, ...]
    #: By source and target. None while the group's keys have a mistake.
    weights: dict[tuple[int, int], float] | None


def drawing_at(draft: Draft, place: KeyPath) -> Drawing:
    """Of ("pairs", n), ("groups", n) or ("pairing",), for which the first electrodes stand in."""
    keys, electrodes = draft.get(place), electrodes_in(draft.get((*place, "electrodes")))
    if not isinstance(keys, dict):
        return Drawing((), None)
    # A mistake in any other key is no reason not to draw.
    wanted = ("electrodes", "size", "network", "directed", "degree", "network_seed")
    keys = {key: value for key, value in keys.items() if key.lower() in wanted}
    try:
        if place == ("pairing",):
            pairing = Pairing.model_validate(keys | {"count": 1})
            electrodes, matrix = tuple(range(1, pairing.size + 1)), pairing.weights(1)
        else:
            number = int(place[1]) + 1 + (draft.count("pairs") if place[0] == "groups" else 0)
            matrix = ListedGroup.model_validate(keys | {"cross_resistance": "open"}).weights(number)
    except ValidationError:
        return Drawing(electrodes, None)
    weights = {
        (source, target): weight
        for i, target in enumerate(electrodes)
        for j, source in enumerate(electrodes)
        if (weight := matrix[i][j] if matrix else float(i != j))
    }
    return Drawing(electrodes, weights)


def toggle_link(draft: Draft, index: int, link: tuple[int, int], *, one_way: bool) -> None:
    """Add a link to a group, or take it away. A new electrode joins the group.

    An index beyond the groups starts a new one, and a group goes with its last link.
    """
    place = ("groups", index)
    if index >= draft.count("groups"):
        draft.append("groups", {"electrodes": list(link), "cross_resistance": FIRST_RESISTANCE})
        drawing = Drawing(link, {})
    else:
        drawing = drawing_at(draft, place)
    if drawing.weights is None:
        raise InputError("Mend what is marked in this group before drawing on it.")
    electrodes, weights = list(dict.fromkeys([*drawing.electrodes, *link])), drawing.weights
    if len(electrodes) > MAX_GROUP_SIZE:
        raise InputError(f"A group has at most {MAX_GROUP_SIZE} electrodes.")
    weights |= dict.fromkeys([link] if one_way else [link, link[::-1]], float(link not in weights))
    if not any(weights.values()):
        draft.set(place, None)
        return
    matrix = tomlkit.array().multiline(True)
    for target in electrodes:
        values = (weights.get((source, target), 0) for source in electrodes)
        matrix.append([value if value % 1 else int(value) for value in values])
    if tuple(electrodes) != drawing.electrodes:
        draft.set((*place, "electrodes"), electrodes)
    draft.set((*place, "network"), matrix)
    for key in ("directed", "degree", "network_seed"):
        draft.set((*place, key), None)
