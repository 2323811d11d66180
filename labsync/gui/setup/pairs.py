"""The protocol's pairs: asked for by number, or picked on the map."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtWidgets import QLineEdit, QRadioButton, QWidget

from labsync.base.settings import Problem
from labsync.experiment.network_drawing import FIRST_RESISTANCE, drawing_at
from labsync.gui import theme
from labsync.gui.setup import fields
from labsync.gui.widgets.basics import (
    STRETCH,
    button,
    card,
    column,
    label,
    panel,
    refill,
    row,
    scrolled,
    set_role,
    show_text,
)
from labsync.gui.widgets.electrode_map import ElectrodeMap, group_fills
from labsync.gui.widgets.form import Form, line_edit, sentence
from labsync.gui.workbench import Workbench

_AUTOMATIC = (
    "The run chooses the pairs whose frequencies lie nearest to this gap, and couples each just "
    "short of locking. To see and steer those steps, use the Prepare page."
)


class PairsCard(QWidget):
    def __init__(self, bench: Workbench, form: Form, more: Callable[[], object]) -> None:
        super().__init__()
        self._bench, self._protocol = bench, bench.protocol
        self._first: int | None = None
        self.resistances: list[QLineEdit] = []
        self.automatic, self.by_hand = QRadioButton("Automatic"), QRadioButton("Pick on the map")
        self.automatic.clicked.connect(partial(self._list_pairs, False))
        self.by_hand.clicked.connect(partial(self._list_pairs, True))
        self.map = ElectrodeMap(165)
        self.map.clicked.connect(self._pick)
        self._list = scrolled(column())
        self._hint, self.complaint = label("", "muted"), label("", "problem", wrap=True)
        self._asked = panel(
            column(form.rows(*fields.PAIRING), label(_AUTOMATIC, "muted", wrap=True), STRETCH)
        )
        self._picked = panel(
            column(self._hint, (self.map, 3), self.complaint, (self._list, 2), spacing=6)
        )
        modes = row(self.automatic, self.by_hand, STRETCH, spacing=18)
        self._heading = label("Pairs", "heading")
        self.more = button("Networks…", more, "quiet", "Larger groups, and coupling by feedback.")
        self.more.setFixedHeight(19)
        self.more.setStyleSheet("padding: 0 6px")
        heading = row(self._heading, STRETCH, self.more)
        self.setLayout(column(card("", heading, modes, (self._asked, 1), (self._picked, 1))))
        self._protocol.replaced.connect(self._load)
        for signal in (bench.rig.changed, self._protocol.changed):
            signal.connect(self._draw_map)
        self._load()

    def point_at(self, problems: Iterable[Problem]) -> list[Problem]:
        """Show the problems of listed pairs, and return the others."""
        problems = list(problems)
        own = [p for p in problems if p.path[:1] == ("pairs",) and self.by_hand.isChecked()]
        places = {p.path[1]: p for p in own if len(p.path) > 1 and isinstance(p.path[1], int)}
        for index, editor in enumerate(self.resistances):
            set_role(editor, "problem" if index in places else "")
        texts = [f"Pair {int(index) + 1}: {problem.message}" for index, problem in places.items()]
        texts = texts or [
            sentence(p) if self.resistances else "Pick at least one pair." for p in own
        ]
        show_text(self.complaint, "\n".join(texts[:2]))
        return [problem for problem in problems if problem not in own]

    def _load(self) -> None:
        draft = self._protocol.draft
        listed = draft.get(("pairing",)) is None
        (self.by_hand if listed else self.automatic).setChecked(True)
        self._asked.setVisible(not listed)
        self._picked.setVisible(listed)
        self._first, self.resistances, rows = None, [], []
        for index, ((first, second), resistance) in enumerate(draft.pairs()):
            editor = line_edit(
                resistance, "6.9 kΩ, or open", "Its cross resistor. Several make a scan."
            )
            editor.textEdited.connect(partial(self._set_resistance, index))
            self.resistances.append(editor)
            name = label(f"E{first}–E{second}")
            name.setMinimumWidth(70)
            rows.append(row(name, editor, button("Remove", partial(self._remove, index), "quiet")))
        refill(self._list, column(*rows, STRETCH, spacing=4))
        self._draw_map()

    def _draw_map(self) -> None:
        self.map.count = self._bench.rig.last_valid.value.electrodes
        draft = self._protocol.draft
        places = [(key, index) for key in ("pairs", "groups") for index in range(draft.count(key))]
        drawings = [drawing_at(draft, place) for place in places]
        size = draft.get(("pairing", "size"))
        grouped = draft.count("groups") or (isinstance(size, int) and size > 2)
        self._heading.setText("Groups" if grouped else "Pairs")
        self.map.fills = group_fills(one.electrodes for one in drawings)
        self.map.rings = {self._first: theme.PAIR_COLOURS[0]} if self._first else {}
        self.map.show_network(link for one in drawings for link in one.weights or ())
        waiting = f"Now click the partner of E{self._first}."
        self._hint.setText(waiting if self._first else "Click two electrodes to pair them.")

    def _list_pairs(self, listed: bool) -> None:
        self._protocol.draft.list_pairs(listed)
        self._protocol.check(replaced=True)

    def _pick(self, electrode: int) -> None:
        if self._first in (None, electrode):
            self._first = None if self._first else electrode
            self._draw_map()
        elif self._first:
            draft = self._protocol.draft
            last = (
                draft.get(("pairs", len(self.resistances) - 1, "cross_resistance"))
                if self.resistances
                else None
            )
            keys = {
                "electrodes": [self._first, electrode],
                "cross_resistance": last or FIRST_RESISTANCE,
            }
            draft.append("pairs", keys)
            self._protocol.check(replaced=True)

    def _set_resistance(self, index: int, typed: str) -> None:
        self._protocol.type_in(("pairs", index, "cross_resistance"), typed, "scan")

    def _remove(self, index: int) -> None:
        self._protocol.draft.set(("pairs", index), None)
        self._protocol.check(replaced=True)
