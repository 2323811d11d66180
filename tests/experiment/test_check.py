import pytest

from labsync.base.errors import InputError
from labsync.experiment.bundled import copy_bundled
from labsync.experiment.check import check_protocol
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.rig.backends import load_profile
from tests.experiment import cells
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


def outline(protocol, rig, **changes):
    return check_protocol(cells.protocol_with(protocol, **changes), load_profile(rig))


def test_a_simulated_rig_needs_nobody():
    assert outline("quick", "simulated").visits == outline("unattended", "emulated").visits == ()


def test_measured_pairs_need_a_person_for_every_round_and_batch():
    found = outline("paper", "pcie")
    assert [visit.at_s for visit in found.visits[:2]] == [0, 300]
    assert [visit.what for visit in found.visits[-2:]] == [
        f"Wire the resistors of batch {number}." for number in (1, 2)
    ]
    assert found.span.least_s < found.duration_s < found.span.most_s
    assert f"about {len(found.visits)} times" in found.attendance


def test_listed_pairs_need_a_person_only_where_the_wiring_changes():
    def visits(*changes):
        protocol = parse_protocol(edited(PROTOCOL, *changes))
        return [visit.at_s for visit in check_protocol(protocol, load_profile("cdaq")).visits]

    assert visits() == visits(('"1.10 V"', '["1.10 V", "1.12 V"]')) == [0]
    assert visits(("[3, 4]", "[2, 3]")) == visits(('"6.9 kΩ"', '["5 kΩ", "open"]')) == [0, 126]


def test_a_run_larger_than_the_disk_is_warned_of(tmp_path):
    huge = cells.protocol_with(
        "quick", schedule__trial="48 h", schedule__repeats=100, noise__rate="2 kHz"
    )
    rig = load_profile("simulated")
    assert "free" in check_protocol(huge, rig, out=tmp_path / "runs").warnings[0]
    assert not check_protocol(load_protocol("quick"), rig, out=tmp_path).warnings


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        ("12 ms", "no whole number.*Use 10 ms"),
        ("1 ms", "below 5 ms"),
        ("1 s", "too long to predict"),
    ],
)
def test_a_delay_that_cannot_be_kept_is_refused(delay, message):
    with pytest.raises(InputError, match=f"feedback.delay: .*{message}"):
        outline("feedback", "simulated", feedback__delay=delay)


def test_a_delay_that_changes_the_physics_is_warned_of():
    assert not outline("feedback", "simulated", feedback__delay="25 ms").warnings
    late = outline("feedback", "simulated", feedback__delay="50 ms", feedback__predict=False)
    assert "by 9°" in late.warnings[0]
    assert late.feedback_delay_s == 0.05


def test_more_groups_than_the_rig_can_make_are_refused():
    with pytest.raises(InputError, match=r"too few groups of 8\. Use at most 9"):
        outline("network", "simulated", pairing__count=10)
