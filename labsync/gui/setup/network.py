"""Groups of electrodes, the network within each, and what couples them."""

from collections.abc import Iterable

from PySide6.QtWidgets import QCheckBox, QWidget

from labsync.base.schema import KeyPath
from labsync.base.settings import Problem
from labsync.experiment.network_drawing import drawing_at, toggle_link
from labsync.gui import theme
from labsync.gui.setup import fields
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    button,
    card,
    column,
    label,
    panel,
    row,
    scrolled,
)
from labsync.gui.widgets.electrode_map import ElectrodeMap, group_fills
from labsync.gui.widgets.form import Form, form_layout
from labsync.gui.workbench import Workbench

_STAND_INS = "The run chooses the electrodes. These numbers are places within a group."
_DRAW = "Click two electrodes to link them, or to take their link away."
_FEEDBACK = "Each potential follows from the group's currents, as it would with the resistors."


class NetworkTab(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._rig, self._protocol = bench.rig, bench.protocol
        self._first: int | None = None
        self.form, self.group_form = Form(bench.protocol), Form(bench.protocol, ("groups", 0))
        self.way = Choice({"Cross resistors": False, "Feedback, in software": True})
        self.way.on_pick(self._set_feedback)
        self.mode = Choice({"Chosen by the run": False, "Listed, or drawn on the map": True})
        self.mode.on_pick(self._list_groups)
        self.group, self.one_way = Choice(), QCheckBox("One way: the first acts on the second")
        self.group.on_pick(self._choose)
        self.map, self._hint = ElectrodeMap(), label("", "muted", wrap=True)
        self.map.clicked.connect(self._click)
        advice, self.delay_note = label(_FEEDBACK, "muted", wrap=True), label(wrap=True)
        self._feedback = panel(column(self.form.rows(*fields.FEEDBACK), advice, self.delay_note))
        self._asked = panel(self.form.rows(*fields.ASKED_GROUPS))
        remove = row(STRETCH, button("Remove the group", self._remove, "quiet"))
        self._keys = panel(column(self.group_form.rows(*fields.GROUP), remove))
        self._listed = panel(column(form_layout(("Group", self.group)), self._keys, spacing=6))
        coupling = card("Coupling", form_layout(("By", self.way)), self._feedback, STRETCH)
        groups = card(
            "Groups", form_layout(("They are", self.mode)), self._asked, self._listed, STRETCH
        )
        drawing = card("Network", self._hint, (self.map, 1), self.one_way)
        self.setLayout(column(scrolled(row((coupling, 1), (groups, 1), (drawing, 1), spacing=10))))
        for signal in (bench.protocol.changed, bench.rig.changed):
            signal.connect(self._refresh)
        self._refresh()

    def point_at(self, problems: Iterable[Problem]) -> list[Problem]:
        """Show the problems that have a field here, and return the others."""
        return self.form.point_at(self.group_form.point_at(problems))

    @property
    def _index(self) -> int:
        return int(self.group_form.root[1])

    def _refresh(self) -> None:
        draft = self._protocol.draft
        listed, count = draft.get(("pairing",)) is None, draft.count("groups")
        if self._index > count:
            self.group_form.move_to(("groups", 0))
        self.way.select(draft.get(("feedback",)) is not None)
        self.mode.select(listed)
        self.group.offer({f"{n + 1} of {count}": n for n in range(count)} | {"A new one": count})
        self.group.select(self._index)
        self._feedback.setVisible(self.way.value)
        self._asked.setVisible(not listed)
        self._keys.setVisible(self._index < count)
        for widget in (self._listed, self.one_way):
            widget.setVisible(listed)
        places: list[KeyPath] = [("groups", n) for n in range(count)] if listed else [("pairing",)]
        self._draw(places)
        waiting = f"Now click the other end of the link from E{self._first}."
        self._hint.setText(_STAND_INS if not listed else waiting if self._first else _DRAW)

    def _draw(self, places: list[KeyPath]) -> None:
        drawings = [drawing_at(self._protocol.draft, place) for place in places]
        self.map.circle = not self.mode.value
        rig = self._rig.last_valid.value
        self.map.count = len(drawings[0].electrodes) if self.map.circle else rig.electrodes
        self.map.fills = group_fills(one.electrodes for one in drawings)
        self.map.rings = {self._first: theme.PAIR_COLOURS[0]} if self._first else {}
        self.map.show_network(link for one in drawings for link in one.weights or ())

    def _set_feedback(self, wanted: bool) -> None:
        self._protocol.draft.switch("feedback", {} if wanted else None)
        self._protocol.check(replaced=True)

    def _list_groups(self, listed: bool) -> None:
        self._protocol.draft.list_pairs(listed)
        self._protocol.check(replaced=True)

    def _choose(self, index: int) -> None:
        self.group_form.move_to(("groups", index))
        self._protocol.check(replaced=True)

    def _remove(self) -> None:
        self._protocol.draft.set(self.group_form.root, None)
        self._choose(0)

    def _click(self, electrode: int) -> None:
        first, self._first = self._first, None
        if not self.mode.value:
            return
        if first is None:
            self._first = electrode
        elif first != electrode:
            link, one_way = (first, electrode), self.one_way.isChecked()
            toggle_link(self._protocol.draft, self._index, link, one_way=one_way)
            self._protocol.check(replaced=True)
        self._refresh()
