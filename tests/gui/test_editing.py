import tomllib

import pytest

from labsync.base.errors import InputError
from labsync.base.places import bundled_files
from labsync.experiment.editing import Draft
from labsync.library.listing import file_kind
from labsync.protocol.schema import parse_protocol

PAPER = bundled_files("protocols")["paper"].read_text(encoding="utf-8")


def test_only_the_edited_value_changes():
    draft = Draft(PAPER)
    draft.type_in(("schedule", "settle"), "", "text")
    draft.type_in(("schedule", "settle"), "2 min", "text")
    assert draft.text == PAPER.replace('"60 s"', '"2 min"')


@pytest.mark.parametrize(
    ("typed", "kind", "value"),
    [
        ("25 mV,50 mV", "texts", ["25 mV", "50 mV"]),
        ("0,05 V, 0,1 V", "texts", ["0.05 V", "0.1 V"]),
        ("0,05 V,0,1 V", "texts", ["0.05 V", "0.1 V"]),
        ("25, 50 mV", "texts", ["25 mV", "50 mV"]),
        ("25,50,75mV", "texts", ["25 mV", "50 mV", "75mV"]),
        ("12,5 mV; 25 mV", "texts", ["12.5 mV", "25 mV"]),
        ("Dev1/ao0:15,Dev2/ao0:8", "texts", ["Dev1/ao0:15", "Dev2/ao0:8"]),
        ("1,1 V", "scan", "1.1 V"),
        ("1,1, 1,15 V", "scan", ["1.1 V", "1.15 V"]),
        ("0,5", "numbers", 0.5),
        ("1,05", "numbers", 1.05),
        ("1.5,2", "numbers", [1.5, 2]),
        ("14,22", "wholes", [14, 22]),
        ("1,−1", "wholes", [1, -1]),
        ("none; 0.5", "texts", ["none", "0.5"]),
        ("14,22,10", "numbers", [14, 22, 10]),
        ("0,8", "number", 0.8),
        ("nan", "number", "nan"),
        ('a "b" \\ <i>', "text", 'a "b" \\ <i>'),
    ],
)
def test_typed_text_becomes_toml(typed, kind, value):
    draft = Draft("")
    draft.type_in(("section", "key"), typed, kind)
    assert tomllib.loads(draft.text) == {"section": {"key": value}}


@pytest.mark.parametrize(
    ("typed", "kind"),
    [
        ("25,50 mV", "texts"),
        ("10 mV, 25,50 mV", "texts"),
        ("0,025,0,05 V", "texts"),
        (",5 V", "texts"),
        ("1,5", "numbers"),
        ("1,000", "number"),
    ],
)
def test_what_reads_in_two_ways_is_not_written(typed, kind):
    draft = Draft("key = 1\n")
    with pytest.raises(ValueError, match=r"Write|Put"):
        draft.type_in(("key",), typed, kind)
    assert draft.text == "key = 1\n"


def test_keys_in_another_case_are_not_doubled():
    draft = Draft('[Noise]\nRate = "1 Hz"')
    draft.set(("noise", "rate"), "2 Hz")
    draft.set(("name",), "x")
    assert tomllib.loads(draft.text) == {"name": "x", "Noise": {"Rate": "2 Hz"}}


def test_an_emptied_section_goes():
    draft = Draft('name = "x"\n[bath]\nmodel = "lauda"\n')
    draft.type_in(("bath", "model"), " ", "text")
    assert tomllib.loads(draft.text) == {"name": "x"}


def test_changing_between_the_kinds_of_pairs_loses_nothing():
    draft = Draft(PAPER)
    draft.list_pairs(True)
    draft.append("pairs", {"electrodes": "3, 9", "cross_resistance": "7 kohm"})
    assert parse_protocol(draft.text).value.pairs[0].electrodes == (3, 9)
    draft.list_pairs(False)
    assert draft.text.split() == PAPER.split()
    draft.list_pairs(True)
    assert draft.pairs() == [((3, 9), "7 kohm")]


def test_what_is_not_toml_is_refused():
    with pytest.raises(InputError, match="not valid TOML"):
        Draft("name = ")


@pytest.mark.parametrize(
    ("text", "kind"),
    [(PAPER, "protocol"), ('Backend = "x', "profile"), ('[[trials]]\nfile = "a.csv"', "data")],
)
def test_settings_files_are_told_apart(tmp_path, text, kind):
    (tmp_path / "a.toml").write_text(text, encoding="utf-16")
    assert file_kind(tmp_path / "a.toml") == kind
