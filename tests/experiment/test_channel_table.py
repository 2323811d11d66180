import pytest

from labsync.base.places import bundled_files
from labsync.experiment import channel_table
from labsync.experiment.channel_table import COLUMNS, fill_down, read_column, set_cell
from labsync.experiment.editing import Draft
from labsync.rig.backends import parse_profile

OUTPUT, GAIN, SIGN, _, INPUT, INPUT_GAIN, *_ = COLUMNS


def bundled(name):
    return Draft(bundled_files("hardware_profiles")[name].read_text(encoding="utf-8"))


def test_a_rig_is_wired_from_nothing_across_two_devices():
    draft = bundled("simulated")
    draft.set(("backend",), "nidaqmx")
    outputs = [f"Mod{module}/ao{n}" for module in (1, 2) for n in range(16)]
    fill_down(draft, OUTPUT, range(25), outputs)
    set_cell(draft, INPUT, 0, "dev2/AI4")
    fill_down(draft, INPUT, range(25))
    set_cell(draft, INPUT_GAIN, 7, "0,5 mA/V")
    set_cell(draft, SIGN, 24, "-")
    draft.set(("inputs", "terminal"), "rse")
    assert draft.get(OUTPUT.path) == ["Mod1/ao0:15", "Mod2/ao0:8"]
    rig = parse_profile(draft.text).value
    assert rig.outputs.channels == tuple(outputs[:25])
    assert rig.inputs.channels[::24] == ("dev2/ai4", "dev2/ai28")
    assert (rig.inputs.gain, rig.outputs.sign) == ((5e-4,), (*[1] * 24, -1))


@pytest.mark.parametrize(
    ("column", "typed"),
    [(OUTPUT, "Dev1/ai0"), (GAIN, "1,000"), (GAIN, "x"), (SIGN, "2"), (INPUT_GAIN, "1")],
)
def test_a_mistake_changes_nothing(column, typed):
    draft = bundled("cdaq")
    before = draft.text
    with pytest.raises(ValueError, match=r"\.$"):
        set_cell(draft, column, 3, typed)
    with pytest.raises(ValueError, match="have 2 channels"):
        fill_down(draft, OUTPUT, range(3), ["cDAQ1Mod1/ao0", "cDAQ1Mod1/ao1"])
    assert draft.text == before


def test_fewer_electrodes_drop_rows_only_when_asked():
    draft = bundled("cdaq")
    draft.set(("electrodes",), 4)
    assert len(read_column(draft, OUTPUT)) == 25
    channel_table.drop_spare_rows(draft)
    assert not channel_table.has_spare_rows(draft)
    assert len(parse_profile(draft.text).value.inputs.channels) == 4
    assert "# in the order of the electrodes" in draft.text
