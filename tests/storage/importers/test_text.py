import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labsync.base.errors import InputError
from labsync.base.text import read_text
from labsync.storage.importers import limits, lines
from labsync.storage.importers.formats import open_recording
from tests.storage.importers.samples import as_lines, lvm_lines, read_all, save, two_currents

ROWS = two_currents(2)
HEADER = "time (s),I1 (µA),I2 (µA)"
TITLES = ["time (s)", "I1 (μA)", "I2 (μA)"]
numbers = st.floats(-1e9, 1e9, allow_nan=False)


def stacked(path):
    return np.column_stack(list(read_all(path).values()))


@given(
    rows=st.lists(st.tuples(numbers, numbers, numbers), min_size=3, max_size=30),
    form=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.lists(st.sampled_from(["Cell 3, run 12", "# 25 electrodes", "", "Date: 2024-01-02"])),
    unit_row=st.booleans(),
    trailing=st.booleans(),
    blank=st.integers(0, 30),
)
def test_any_way_of_saving_reads_the_same(
    tmp_path_factory, rows, form, encoding, end, above, unit_row, trailing, blank
):
    separator, decimal = form
    body = [line.replace(".", decimal) for line in as_lines(rows, separator, "{:.17e}")]
    body.insert(blank, "")
    header = ["time,I1,I2", "s,µA,µA"] if unit_row else [HEADER]
    table = [line.replace(",", separator) for line in header] + body
    table = [line + separator * trailing for line in table]
    found = read_all(save(tmp_path_factory.mktemp("t") / "a.csv", above + table, encoding, end))
    assert list(found) == TITLES
    assert np.column_stack(list(found.values())).tolist() == [list(row) for row in rows]


@given(st.text('0123456789.,;\t -e\n"#:aI(', max_size=200))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = save(tmp_path_factory.mktemp("t") / "a.csv", [text])
    try:
        lengths = {len(values) for values in read_all(path).values()}
    except InputError as error:
        lengths = {str(error).startswith(str(path))}
    assert len(lengths) == 1
    assert lengths.pop() > 0


def test_numpy_header_in_a_comment(tmp_path):
    np.savetxt(tmp_path / "a.txt", ROWS, header="time I1 I2")
    assert list(read_all(tmp_path / "a.txt")) == ["time", "I1", "I2"]
    assert np.array_equal(stacked(tmp_path / "a.txt"), ROWS)


def test_electrodes_named_by_number_are_a_header(tmp_path):
    assert list(read_all(save(tmp_path / "a.csv", ["t,1,2", *as_lines(ROWS)]))) == ["t", "1", "2"]


@pytest.mark.parametrize("line", ["Sample rate: 50 Hz", "# fs = 0.05 kHz", "dt (ms),20", "Rate,50"])
def test_rate_above_the_table(tmp_path, line):
    with open_recording(save(tmp_path / "a.csv", [line, *as_lines(ROWS[:, 1:])])) as recording:
        assert [(c.rate_hz, c.samples) for c in recording.columns] == [(50, len(ROWS))] * 2


@pytest.mark.parametrize(
    "stamps",
    [
        ["23:59:59.5", "00:00:00.0", "00:00:00.5"],
        ["2024-01-31T23:59:59.5Z", "2024-02-01T00:00:00Z", "2024-02-01T01:00:00.5+01:00"],
        ["1/2/2024 11:59:59.5 AM", "1/2/2024 12:00:00.0 PM", "1/2/2024 12:00:00.5 PM"],
        ["31 Jan 2024 10:00:00.0", "31 Jan 2024 10:00:00.5", "31 Jan 2024 10:00:01.0"],
        ["59:59.5", "00:00.0", "00:00.5"],
    ],
)
def test_clock_time_runs_on(tmp_path, stamps):
    path = save(tmp_path / "a.csv", ["when,I1,I2", *(f"{stamp},1.5,2.5" for stamp in stamps)])
    assert np.diff(read_all(path)["when (s)"]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize("line", [2, 3, 50, 101])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("0.5,overload,0.5", "'overload' in column 2 .* not a number"),
        ("0.5,0.5", "2 cells where 3"),
        ("0.5,0.5,0.5,0.5", "4 cells where 3"),
        ("#VALUE!,0.5,0.5", "not a number"),
        ("0.5,0.5,\0\0", "not text"),
    ],
)
def test_damage_names_its_line(tmp_path, line, damage, cause):
    text = [HEADER, *as_lines(ROWS)]
    text[line - 1] = damage
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        read_all(save(tmp_path / "a.csv", text))


def test_words_end_a_file_but_do_not_interrupt_it(tmp_path):
    body = as_lines(ROWS)
    with open_recording(save(tmp_path / "a.csv", [HEADER, *body, "End of data"])) as recording:
        assert "line 102" in recording.notes[0]
    with pytest.raises(InputError, match="line 12: 'paused'"):
        read_all(save(tmp_path / "a.csv", [HEADER, *body[:10], "paused", *body[10:]]))


def test_a_number_cut_short_is_not_read_as_another(tmp_path):
    text = "\n".join(as_lines(ROWS, style="{:.4e}"))
    (path := tmp_path / "a.csv").write_text(text)
    assert len(stacked(path)) == len(ROWS)
    for cut in (1, 4, 6):
        path.write_text(text[:-cut])
        with pytest.raises(InputError, match=r"line 100: .*cut off"):
            read_all(path)


def test_a_second_decimal_mark_is_ambiguous(tmp_path):
    body = [line.replace(".", ",") for line in as_lines(ROWS, ";")]
    assert stacked(save(tmp_path / "a.csv", [*body, "2,0;1.234,5;0,5"]))[-1, 1] == 1234.5
    with pytest.raises(InputError, match=r"line 101: '1\.234' .* ambiguous"):
        read_all(save(tmp_path / "a.csv", [*body, "2,0;1.234;0,5"]))


def test_lines_are_counted_across_blocks_and_repeated_headers(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 500)
    body = as_lines(ROWS)
    path = save(tmp_path / "a.csv", [HEADER, *body[:40], "", HEADER, *body[40:]])
    assert np.array_equal(stacked(path), ROWS)
    with open_recording(path) as recording:
        assert [recording.place(row) for row in (39, 40, 99)] == ["line 41", "line 44", "line 103"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,I1,I2\n", "no rows of numbers"),
        ("1," * limits.MAX_COLUMNS + "1\n", "2048 columns"),
        ("1" * (limits.MAX_LINE_CHARACTERS + 1), "100,000 characters"),
    ],
    ids=["empty", "header", "columns", "line"],
)
def test_limits(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_all(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name = "Größe à 10 °C, 5 µA"', "cp1252"),
        ('name = "Синхронизация никелевых электродов шумом"', "cp1251"),
        *(('ohms = "6.9 kΩ"', page) for page in ("cp1253", "cp932", "gbk", "cp949", "cp950")),
        ('bath = "10 °C"', "gbk"),
        ('bath = "10 °C"  # Температура ванны с электролитом', "cp1251"),
        ('name = "ニッケル電極の雑音による同期の実験"', "cp932"),
    ],
)
def test_code_pages(tmp_path, text, encoding):
    assert read_text(save(tmp_path / "a.toml", [text], encoding), max_bytes=999) == text + "\n"


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("timed", [False, True])
def test_lvm_segments_are_read_whole(tmp_path, timed, restart, separator):
    text = lvm_lines(np.split(ROWS, 4), timed=timed, restart=restart, separator=separator)
    text[13:13] = ["***Start_Special***", "Packet_Notes", "7\t8\t9", "***End_Special***"]
    assert stacked(save(tmp_path / "a.lvm", text)) == pytest.approx(ROWS)


def test_lvm_keeps_a_pause_between_segments(tmp_path):
    text = lvm_lines(np.split(ROWS, 2), restart=True, stamps_s=[0, 31])
    assert stacked(save(tmp_path / "a.lvm", text))[49:51, 0] == pytest.approx([0.98, 31])


def test_lvm_damage(tmp_path):
    text = lvm_lines(np.split(ROWS, 2))
    with pytest.raises(InputError, match=r"line 21: 'x' .* not a number"):
        read_all(save(tmp_path / "a.lvm", [*text[:20], "1.0\tx\t2", *text[20:]]))
    with pytest.raises(InputError, match="line 21: 'paused'"):
        read_all(save(tmp_path / "a.lvm", [*text[:20], "paused", *text[20:]]))
    with pytest.raises(InputError, match="other channels"):
        read_all(save(tmp_path / "a.lvm", [*text, "Channels\t1", "X_Value\tother", "9\t1"]))
    (tmp_path / "a.lvm").write_text("\n".join([*text, "2.0\t0.5"]))
    with pytest.raises(InputError, match="cut off"):
        read_all(tmp_path / "a.lvm")
