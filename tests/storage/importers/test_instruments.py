import sys

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.library.describe import describe
from labsync.results.recordings.analyse_files import file_trials
from labsync.storage.importers import lines
from labsync.storage.importers.formats import open_recording
from tests.storage.importers import instrument_files as files
from tests.storage.importers.samples import read_all, save, two_currents

ROWS = two_currents(4)
TEXTS = {
    "BioLogic text": [(files.biologic_lines(ROWS), {"<I>": 1e-3})],
    "Gamry": [
        (files.gamry_lines(ROWS), {"Im": 1}),
        (files.gamry_lines(ROWS, cycles=4, comma=True, rest_rows=1500), {"Im": 1}),
        (files.bipotentiostat_lines(ROWS), {"CURVE DETECTOR Im": 1, "CURVE GENERATOR Im": 1}),
        (
            files.bipotentiostat_lines(ROWS, ["WE2CURVE", "CURVE1"]),
            {"WE2CURVE Im": 1, "CURVE Im": 1},
        ),
    ],
    "CH Instruments text": [(files.chi_lines(ROWS, s), {"i1": 1, "i2": 1}) for s in (", ", "\t")],
    "Autolab NOVA": [(files.nova_lines(ROWS), {"WE(1).Current": 1, "WE(2).Current": 1})],
    "PalmSens": [
        (files.palmsens_lines(ROWS), {"CA i vs t 1": 1e-6, "CA i vs t 2": 1e-6}),
        (["a,,b", *files.palmsens_lines(ROWS)[5:]], {"a": 1e-6, "b": 1e-6}),
        (files.palmsens_lines(ROWS)[5:], {"curve 1": 1e-6, "curve 2": 1e-6}),
    ],
    "PalmSens session": [
        (files.pssession_lines(ROWS), {"CA: Channel 1": 1e-6, "CA: Channel 2": 1e-6})
    ],
    "VersaStudio": [(files.versastudio_lines(ROWS), {"I": 1})],
    "Ivium": [(files.ivium_lines(ROWS), {"current": 1})],
    "Rigol CSV": [
        (["Tuesday", *files.rigol_lines(ROWS, form)], {"CH1": 1, "CH2": 1})
        for form in ("counted", "plain", "short")
    ],
    "Tektronix CSV": [
        (files.tektronix_beside_lines(ROWS), {"CH1": 1}),
        (files.tektronix_above_lines(ROWS[:, [0, 2, 1]]), {"CH2": 1}),
    ],
    "Keysight CSV": [(files.keysight_lines(ROWS), {"1": 1, "2": 1})],
}


@pytest.mark.parametrize(
    ("format", "text", "sizes"),
    [pytest.param(name, *one, id=name) for name, cases in TEXTS.items() for one in cases],
)
@pytest.mark.parametrize("block", [3000, 1 << 21])
def test_names_units_rate_and_samples(tmp_path, monkeypatch, format, text, sizes, block):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", block)
    path = save(tmp_path / "a.txt", text, end="\r\n")
    assert describe(path).format == format
    (trial,), _ = file_trials([path])
    assert (trial.channels, trial.rate_hz, trial.samples) == (tuple(sizes), 50, len(ROWS))
    currents, noise = trial.read(0, trial.samples)
    assert currents / list(sizes.values()) == pytest.approx(ROWS[:, 1 : len(sizes) + 1], rel=1e-5)
    assert noise is None


def test_a_bad_cell_in_a_later_gamry_table_names_its_line(tmp_path):
    text = files.gamry_lines(ROWS, cycles=4)
    text[150] = text[150].replace("1.1", "x", 1)
    with pytest.raises(InputError, match=r"line 151: 'x' in column 4 \(Vf\)"):
        read_all(save(tmp_path / "a.dta", text))


def test_four_digit_times_are_unrounded_only_if_the_interval_fits(tmp_path):
    rows = two_currents(120)
    assert read_all(save(tmp_path / "a.txt", files.chi_lines(rows)))["Time (sec)"] == pytest.approx(
        rows[:, 0]
    )
    assert describe(save(tmp_path / "a.txt", files.chi_lines(rows)[9:])).rate_hz == 50
    text = [line.replace("= 0.02", "= 0.1") for line in files.chi_lines(ROWS)]
    assert describe(save(tmp_path / "a.txt", text)).rate_hz == 50


def test_palmsens_curves_may_differ_in_length(tmp_path):
    path = save(tmp_path / "a.csv", files.palmsens_lines(ROWS, shorter=120), "utf-16")
    assert file_trials([path])[0][0].samples == len(ROWS) - 120


def test_ivium_columns_of_another_method_are_not_guessed(tmp_path):
    path = save(tmp_path / "a.idf", files.ivium_lines(ROWS, "Impedance"))
    with pytest.raises(InputError, match="cannot tell which"):
        file_trials([path])


def test_ivium_puts_what_it_measures_first(tmp_path):
    text = [line.replace("Ampero", "Potentio") for line in files.ivium_lines(ROWS)]
    assert read_all(save(tmp_path / "a.idf", text))["potential (V)"] == pytest.approx(ROWS[:, 1])


def test_mpr_without_its_reader_says_how_to_export(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "galvani.BioLogic", None)
    (path := tmp_path / "a.mpr").write_bytes(b"BIO-LOGIC MODULAR FILE\x1a" + bytes(100))
    with pytest.raises(InputError, match=r"Export it as \.mpt"):
        read_all(path)


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz", "column", "firsts"),
    [
        ("instruments/chronoa_data.dta", 10, 1 / 30, "Im (A)", [-2.34197e-8, 1.40441e-8]),
        ("instruments/ocp_data.dta", 21, 1 / 5.008, "Vf (V)", [2.05436e-2, 2.05419e-2]),
        ("instruments/eclab_ca.mpt", 38, 10, "I (mA)", [2.6524925e-5, 2.4524723e-1]),
        ("instruments/scope_0.csv", 2000, 1e9, "2 (Volt)", [-201.00502e-6, 0]),
        ("layouts/gamry-1Hz.dta", 600, 1, "Im (A)", [2.00346e-4, 2.28721e-4]),
        ("layouts/gamry-long-ocv-then-ca.dta", 600, 10, "Im (A)", [2.00346e-4, 2.28721e-4]),
        ("layouts/biologic-C01.mpt", 600, 10, "<I> (mA)", [0.2003456, 0.2287207]),
        ("layouts/ivium.idf", 600, 10, "current (A)", [2.00346e-4, 2.28721e-4]),
    ],
)
def test_outside_files(shared_data, name, samples, rate_hz, column, firsts):
    path = shared_data / name
    found = describe(path)
    assert (found.samples, found.rate_hz) == (samples, pytest.approx(rate_hz, rel=1e-3))
    assert read_all(path)[column][: len(firsts)].tolist() == firsts


def test_uneven_samples_are_described_by_their_times(shared_data):
    found = describe(shared_data / "instruments/eclab_ca.mpt")
    assert found.duration_s == pytest.approx(3.248, abs=1e-3)
    with open_recording(shared_data / "instruments/chronoa_data.dta") as recording:
        assert np.array_equal(recording.columns[2].read(0, 2), [0, 30])
