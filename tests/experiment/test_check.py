import pytest

from labsync.base.errors import InputError
from labsync.experiment.bundled import copy_bundled
from labsync.experiment.check import check_protocol
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.rig.backends import load_profile
from tests.samples import PROTOCOL, edited


def check(*changes):
    return check_protocol(parse_protocol(edited(PROTOCOL, *changes)), load_profile("simulated"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.10 V", "5 V", r"line 3: potential: 5 V .* Use 0 V to 1.8 V"),
        ("50 mV", "50 V", "line 7"),
        ("50 mV", "0.5 V", "line 7.*at most 350 mV"),
        ("200 Hz", "5 kHz", "line 6.*at most 2 kHz"),
        ("[3, 4]", "[3, 26]", "line 20.*1 to 25"),
    ],
)
def test_what_the_rig_cannot_do_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        check((old, new))


def test_clipping_is_foretold():
    assert check().warnings == ()
    assert "about 0.99 %" in check(("50 mV", "300 mV")).warnings[0]


def test_the_duration_counts_settling_and_ramps():
    assert check().duration_s == pytest.approx(3 * 42 + 2 * 2.2)


def test_the_copies_of_the_bundled_files_are_valid_and_never_replace_an_edit(tmp_path):
    copied, kept = copy_bundled(tmp_path)
    assert not kept
    for path in copied:
        (load_protocol if path.parent.name == "protocols" else load_profile)(path)
    copied[0].write_text("mine")
    assert copy_bundled(tmp_path) == ([], copied)
    assert copied[0].read_text() == "mine"
