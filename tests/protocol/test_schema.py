import pytest

from labsync.base.errors import InputError
from labsync.protocol.schema import load_protocol, parse_protocol
from tests.samples import PROTOCOL, edited


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("amplitudes", "amplitdes", ["line 7", "noise.amplitdes", '"amplitudes"']),
        ("[schedule]", "[shedule]", ["line 10", '"schedule"']),
        ("electrodes = [3", "electrods = [3", ["line 20", "pairs[2]", '"electrodes"']),
        ('"50 mV"', "50", ["line 7", "has no unit"]),
        ('"50 mV"', '"-50 mV"', ["line 7", "out of range"]),
        ('"50 mV"', '"50 mV", "0.05 V"', ["line 7", "twice"]),
        ('"common"', '"comon"', ["line 8", '"common"']),
        ('"common"', "1.5", ["line 8", "-1 to 1"]),
        ('"counterbalanced"', '"balanced"', ["line 13", '"counterbalanced"']),
        ('"40 s"', "40 s", ["line 12", "in quotes"]),
        ('"40 s"', "“40 s”", ["line 12", "curly"]),
        ('trial = "40 s"\n', "", ["line 10", "schedule.trial", "missing"]),
        ("[3, 4]", "[3, 3]", ["line 20", "twice"]),
        ("[3, 4]", "[2, 1]", ["line 20", "listed twice"]),
        ("[3, 4]", "[0, 4]", ["line 20", "1"]),
        ("format = 1", "format = 2", ["line 1", "newer labsync"]),
    ],
)
def test_a_mistake_gets_one_message_with_its_place_and_cure(old, new, words):
    with pytest.raises(InputError) as refusal:
        parse_protocol(edited(PROTOCOL, (old, new)), "mine.toml")
    message = str(refusal.value)
    assert message.startswith("mine.toml")
    assert "\n" not in message
    assert all(word in message for word in words), message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_protocol_saved_by_notepad_is_the_same(tmp_path, encoding):
    text = edited(PROTOCOL, ("kΩ", "kohm"), ("50 mV", "50000 µV"), ("\n", "\r\n"))
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    assert load_protocol(tmp_path / "p.toml").value == parse_protocol(PROTOCOL).value


def test_letter_case_does_not_matter():
    shouted = edited(PROTOCOL.upper(), ("TEST", "Test"))
    assert parse_protocol(shouted).value == parse_protocol(PROTOCOL).value


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "p.toml").write_text("#" * 2_000_000)
    with pytest.raises(InputError, match="limit"):
        load_protocol(tmp_path / "p.toml")


def test_the_paper_protocol_has_the_papers_sizes():
    paper = load_protocol("paper").value
    assert dict(zip(paper.noise.amplitudes, paper.pair_counts, strict=True)) == {
        0.025: 14, 0.05: 22, 0.1: 10,
    }  # fmt: skip
