"""Which columns are taken for what. Nothing here is measured, so the files are short."""

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.library.describe import describe
from labsync.results.recordings.analyse_files import analyse_files, file_trials
from labsync.results.recordings.roles import Assignment
from tests.storage.importers.samples import as_lines, save, two_currents

ROWS = two_currents(4)
WIDE = np.column_stack([ROWS, two_currents(4, lag=2)[:, 2], two_currents(4, lag=2.5)[:, 2]])


def read(tmp_path, header, rows=None, encoding="utf-8", **given):
    rows = WIDE[:, : header.count(",") + 1] if rows is None else rows
    path = save(tmp_path / "a.csv", [header, *as_lines(rows, style="{:.9g}")], encoding)
    return file_trials([path], Assignment(**given))


def channels(*arguments, **given):
    return [trial.channels for trial in read(*arguments, **given)[0]]


@pytest.mark.parametrize(
    "other",
    [
        *("E (V)", "Potential", "Ewe/V", "Spannung", "CH2 (V)", "j/mA cm-2", "j", "J (A/m²)"),
        *("Current density", "Q/C", "Charge", "dQ/mA.h", "P/W", "I/µA", "|I|/mA", "log I"),
        *("Current range", "control/mA", "Temp", "something else"),
        *("Volts", "I mean (mA)", "I std/mA", "Sum/A", "I (Amps/cm2)", "Flow [ml/min]"),
    ],
)
def test_a_current_is_never_paired_with_its_own_other_quantities(tmp_path, other):
    assert channels(tmp_path, f"t/s,I/mA,{other}") == [("I",)]


@pytest.mark.parametrize(
    ("header", "found"),
    [
        ("Time,Potential,Current", ("Current",)),
        ("t,E1 (V),I1,E2 (V),I2", ("I1", "I2")),
        ("t,E1 (mA),E2 (mA)", ("E1", "E2")),
        ("t,I1 (V),I2 (V)", ("I1", "I2")),
        ("t,j1,j2,E", ("j1", "j2")),
        ("t,I (A),I (B)", ("I", "I (B)")),
        ("t,Voltage_0 (Volts),Voltage_1 (Volts)", ("Voltage_0", "Voltage_1")),
        ("时间,电位,电流", ("电流",)),
        ("t,Amps,Volts", ("Amps",)),
        ("t,pot,curr", ("curr",)),
        ("t,control/V,Ewe/V,Ece/V", ("Ewe",)),
        ("t,V1,V2,marker", ("V1", "V2")),
        ("t,I (mA),I (mA).1", ("I", "I 1")),
        ("t,I/uA_2,I/uA_4", ("I 2", "I 4")),
        ("t,Current (mA) Ch1,Current (mA) Ch2", ("Current Ch1", "Current Ch2")),
        ("TIME,CH1,CH1 Peak Detect,CH2,CH2 Peak Detect", ("CH1", "CH2")),
    ],
)
def test_the_currents_are_known_by_name_and_unit(tmp_path, header, found):
    assert channels(tmp_path, header) == [found]


def test_unlike_or_copied_channels_are_not_paired_in_silence(tmp_path):
    assert "different quantities" in read(tmp_path, "t,I (A),E (V)", currents=[2, 3])[1].warnings[0]
    own = np.column_stack([ROWS[:, :2], 1.1 - 3 * ROWS[:, 1]])
    assert "scaled copy" in read(tmp_path, "t,a,b", own)[0][0].doubts[0]
    assert not read(tmp_path, "t,a,b")[0][0].doubts
    with pytest.raises(InputError, match="cannot tell which"):
        read(tmp_path, "t,potential of cell,potential of electrode")
    about = read(tmp_path, "t and then two unnamed columns", ROWS * [1, 1, 1e-3])[1]
    assert "-fold in size" in about.warnings[0]
    assert "not one name for each column" in about.notes[0]


def test_where_the_current_is_held_the_potential_is_the_signal(tmp_path):
    time = ROWS[:, 0]
    held, noise = 1 + 1e-4 * np.sin(40 * time), np.random.default_rng(0).normal(1, 0.05, len(time))
    assert channels(tmp_path, "t,I,E", np.column_stack([time, held, ROWS[:, 1]])) == [("E",)]
    assert channels(tmp_path, "t,I,E", np.column_stack([time, held, noise])) == [("I",)]


@pytest.mark.parametrize("day", [45356.4, 739316.4])
def test_a_date_counted_in_days_is_not_taken_for_seconds(tmp_path, day):
    rows = as_lines(ROWS * [5 / 86400, 1, 1] + [day, 0, 0], style="{:.10f}")
    assert describe(save(tmp_path / "a.csv", ["Timestamp,I1,I2", *rows])).rate_hz == (
        pytest.approx(10, rel=1e-5)
    )


def test_an_empty_column_is_named_as_the_missing_partner(tmp_path):
    assert "no plain numbers in I2" in " ".join(read(tmp_path, "t,I1,I2", ROWS[:, :2])[1].notes)


def test_numbers_that_make_sense_only_as_places_are_places(tmp_path):
    assert channels(tmp_path, "t,1,2,3,4", group="2-5") == [("1", "2", "3", "4")]
    assert channels(tmp_path, "t,a,b,c,d", group=["a, b, d"]) == [("a", "b", "d")]


def test_a_header_may_be_one_name_short(tmp_path):
    counted = np.column_stack([np.arange(1, len(ROWS) + 1), ROWS])
    (trial,), _ = read(tmp_path, "time,I1,I2", counted)
    assert trial.read(0, len(ROWS))[0] == pytest.approx(ROWS[:, 1:])
    for header in ("time/s E/V I/A", "time /s  E /V  I /A", "time / s E / V I / A"):
        (trial,), _ = file_trials([save(tmp_path / "a.txt", [header, *as_lines(WIDE[:, :4], " ")])])
        assert trial.read(0, len(ROWS))[0] == pytest.approx(ROWS[:, 2:])


def test_one_electrode_gets_its_frequency_and_no_r2(tmp_path):
    path = save(tmp_path / "a.csv", ["t,I (mA),E (V)", *as_lines(two_currents())])
    (row,) = analyse_files([path]).trials
    assert (row.r2, row.measures.frequencies_hz) == (None, pytest.approx([3.1 / 2 / np.pi], 1e-3))


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        *(("Zeit in Minuten", 60), ("Time (msec)", 1e-3), ("timeInMs", 1e-3), ("minutes", 60)),
        *(("Temps (heures)", 3600), ("Time (d)", 86400), ("t [ns]", 1e-9), ("时间/毫秒", 1e-3)),
        *(("Elapsed time since start", 1), ("time_in_seconds", 1), ("x", 1), ("t1", 1)),
    ],
)
def test_units_of_time_in_words(tmp_path, heading, seconds):
    (trial,), _ = read(tmp_path, f"{heading},a,b", ROWS / [seconds, 1, 1])
    assert trial.rate_hz == pytest.approx(50)


@pytest.mark.parametrize(
    "heading", ["Time (ticks)", "Aika minuutteina", "Time/10", "t (a.u.)", "Time (m)"]
)
def test_a_time_heading_that_is_not_understood_is_a_question(tmp_path, heading):
    with pytest.raises(InputError, match=r"in which unit.*--rate"):
        read(tmp_path, f"{heading},a,b")
    assert read(tmp_path, f"{heading},a,b", rate_hz=7)[0][0].rate_hz == 7


def test_the_time_column_outranks_the_header_and_a_scan_rate_is_none(tmp_path):
    (trial,), about = read(tmp_path, "dt (s) 0.001\ntime (s),a,b", ROWS)
    assert (trial.rate_hz, "header says 1000 Hz" in about.warnings[0]) == (50, True)
    paused = save(
        tmp_path / "b.csv", ["dt = 1 ms", "t,a,b", *as_lines(np.delete(ROWS, [70, 71], 0))]
    )
    assert describe(paused).rate_hz == 50
    with pytest.raises(InputError, match="seconds or milliseconds"):
        read(tmp_path, "dt = 0.02\ntime,a,b", ROWS * [50, 1, 1])
    for setting in ("Scan rate: 50", "Scan Rate (V/s) = 0.1", "sweep rate,20"):
        with pytest.raises(InputError, match="does not state its sample rate"):
            read(tmp_path, f"{setting}\na,b", ROWS[:, 1:])


@pytest.mark.parametrize(
    ("before", "after", "note"),
    [("01", "03", "forward"), ("02", "02", "back"), ("23", "01", "forward"), ("13", "15", None)],
)
def test_summer_time_is_no_gap(tmp_path, before, after, note):
    stamps = [f"{before}:59:{t / 10:04.1f}" for t in range(550, 600)]
    stamps += [f"{after}:00:{t / 10:04.1f}" for t in range(50)]
    body = [f"{stamp},{line}" for stamp, line in zip(stamps, as_lines(ROWS[:100, 1:]), strict=True)]
    found = describe(save(tmp_path / "a.csv", ["when,a,b", *body]))
    assert found.rate_hz == 10
    assert (f"clocks went {note}" if note else "a gap") in found.warnings[0]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,电流1,电流2", "gbk"),
        ("t,左边,右边的镍丝", "gbk"),
        ("時間,電流1,電流2", "cp950"),
        ("時間,電流1,電流2", "cp932"),
        ("시간,전류1,전류2", "cp949"),
        ("Время,Ток 1,Ток 2", "cp1251"),
        ("t,Größe,côté", "cp1252"),
    ],
)
def test_a_guessed_encoding_is_right_and_is_said(tmp_path, header, encoding):
    (trial,), about = read(tmp_path, header, encoding=encoding)
    assert trial.channels == tuple(header.split(",")[1:])
    assert encoding in about.notes[0]
    assert not any("encoding" in note for note in read(tmp_path, header)[1].notes)


def test_a_stray_byte_spoils_only_itself(tmp_path):
    text = "\n".join(["t,Größe,b", *as_lines(ROWS)])
    (path := tmp_path / "a.csv").write_bytes(b"# by \xe9\n" + text.encode())
    found = describe(path)
    assert (found.channels, "stray byte in line 1" in found.warnings[0]) == (("Größe", "b"), True)


def test_a_number_that_is_also_a_name(tmp_path):
    header = "t,1,2,3,4"
    with pytest.raises(InputError, match=r"'2,3' is ambiguous.*ch2,ch3.*col2,col3"):
        read(tmp_path, header, currents=["2", "3"])
    assert channels(tmp_path, header, currents=["ch2", "CH3"]) == [("2", "3")]
    assert channels(tmp_path, header, currents=["col2", "col3"]) == [("1", "2")]
    # Column 1 is the time, so these can only be names.
    assert channels(tmp_path, header, currents=["1", "2"]) == [("1", "2")]
    text = ["[[trials]]", 'file = "a.csv"', "pair = 1", 'condition = "none"', "currents = [2, 3]"]
    (trial,), about = file_trials([save(tmp_path / "m.toml", text)])
    assert (trial.channels, "ambiguous" in about.warnings[0]) == (("2", "3"), True)


def test_a_leading_separator_keeps_its_column_with_a_warning(tmp_path):
    path = save(tmp_path / "a.dat", ["\t" + line for line in as_lines(WIDE[:, 1:], "\t")])
    (trial,), about = file_trials([path], Assignment(["3", "4"], rate_hz=50))
    assert trial.read(0, 9)[0] == pytest.approx(WIDE[:9, 2:4])
    assert "column 1 is empty" in about.warnings[0]
    assert "column 1 is empty" in describe(path).warnings[0]


@pytest.mark.parametrize(
    ("given", "found"),
    [
        ({"currents": ["2-5"]}, ["ab", "cd"]),
        ({"currents": ["a", "b", "a", "c"]}, ["ab", "ac"]),
        ({"group": "2-4"}, ["abc"]),
        ({"group": "ALL"}, ["abcd"]),
        ({"group": "all", "noise": ["d"]}, ["abc"]),
        ({"group": [["2-3", "d"], [4, 3, 2]]}, ["abd", "cba"]),
    ],
)
def test_ranges_groups_and_an_electrode_in_two_pairs(tmp_path, given, found):
    trials, _ = read(tmp_path, "t,a,b,c,d", **given)
    assert ["".join(trial.channels) for trial in trials] == found
    assert len({trial.identity for trial in trials}) == len(found)


@pytest.mark.parametrize(
    ("name", "given", "r2"),
    [
        ("nickel/m061011_1.dat", Assignment(group="2-5", rate_hz=200), 0.198),
        ("nickel/m092111_1.dat", Assignment(rate_hz=200), 0.7291),
        ("layouts/keysight-4ch.csv", Assignment(["CH1", "CH2"]), 1),
        *((f"layouts/one-electrode-{n}.csv", Assignment(), None) for n in ("density", "t-E-I")),
    ],
)
def test_outside_files(shared_data, name, given, r2):
    assert analyse_files([shared_data / name], given).trials[0].r2 == pytest.approx(r2, abs=0.01)


@pytest.mark.parametrize(
    "name",
    [
        *("rigol-sequence.csv", "palmsens-two-curves.csv", "cells-v73.mat", "time-zeit.csv"),
        *("time-msec.csv", "dst-spring.csv", "biologic-C0?.mpt"),
    ],
)
def test_made_up_layouts(shared_data, name):
    paths = sorted((shared_data / "layouts").glob(name))
    (row,) = analyse_files(paths, join=len(paths) > 1).trials
    assert row.measures.frequencies_hz == pytest.approx([0.45, 0.47], abs=0.002)
