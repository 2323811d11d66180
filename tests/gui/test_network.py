import tomllib

from labsync.gui.widgets.basics import Choice
from labsync.protocol.schedule import listed_pairs
from tests.gui.user import PROTOCOL

RICH = (
    PROTOCOL.replace('"60 s"\n', '"60 s"\ntrial_for = { none = "40 s" }\n')
    + """
[[groups]]
electrodes = "1-3"
cross_resistance = "20 kohm"
network = [[0, 0.5, 0], [1, 0, -1], [0, 0, 0]]   # drawn by hand

[feedback]

[test]
compare = ["uncorrelated", "none"]
"""
)


def links_of(user):
    groups = listed_pairs(user.bench.protocol.document().value)
    return {(link.source, link.target): link.ohm for link in groups[-1].links}


def draw(user, tab, *electrodes):
    for electrode in electrodes:
        user.click_at(tab.map, tab.map.centre(electrode).toPoint())


def test_a_network_is_drawn_on_the_map(user):
    page = user.go("Set up")
    assert [page.tabs.isTabVisible(place) for place in range(4)] == [True, False, True, False]
    user.click("Networks…")
    tab = page.network
    user.choose(tab.mode, "Listed, or drawn on the map")
    draw(user, tab, 1, 7, 7, 20, 20, 1, 1, 20)
    assert set(links_of(user)) == {(1, 7), (7, 1), (7, 20), (20, 7)}
    tab.one_way.setChecked(True)
    draw(user, tab, 20, 3)
    assert "Add [feedback]" in tab.group_form.complaints["network"].text()
    user.choose(tab.way, "Feedback, in software")
    assert set(links_of(user)) == {(1, 7), (7, 1), (7, 20), (20, 7), (20, 3)}
    user.choose(tab.group_form.editors["network"], "ring")
    user.type(tab.group_form.editors["electrodes"], "1-6")
    user.type(tab.group_form.editors["cross_resistance"], "20, 40 kohm")
    assert len(tab.map.links) == 6
    assert "1 group" in page.summary.text()
    assert "2 couplings" in page.summary.text()
    user.choose(tab.mode, "Chosen by the run")
    assert user.bench.protocol.document().value.pairing.count == (12,)


def test_the_forms_damage_no_key_that_they_do_not_show(user):
    user.use(RICH)
    page, protocol = user.go("Set up"), user.bench.protocol
    tab = page.network
    assert not protocol.problems
    for form in (page.protocol_form, tab.form, tab.group_form):
        for key, editor in form.editors.items():
            if not isinstance(editor, Choice) and not key.startswith("pairing"):
                text = editor.text()
                user.type(editor, "1")
                user.enter(editor, text)
    for choice in (tab.way, tab.mode):
        for name in (choice.itemText(0), choice.itemText(1)):
            user.choose(choice, name)
    assert tomllib.loads(protocol.draft.text) == tomllib.loads(RICH)
    assert "# drawn by hand" in protocol.draft.text

    page.tabs.setCurrentWidget(tab)
    draw(user, tab, 3, 4)
    assert links_of(user) == {(2, 1): 40e3, (1, 2): 20e3, (3, 2): -20e3, (3, 4): 20e3, (4, 3): 20e3}
