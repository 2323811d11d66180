import gzip
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest

from labsync.base.errors import InputError
from labsync.library.describe import describe
from labsync.storage.importers import limits
from labsync.storage.importers.formats import open_recording
from tests.storage.importers import instrument_files
from tests.storage.importers.samples import as_lines, read_all, save_ods, save_xls, two_currents

ROWS = two_currents(2)
TEXT = "\n".join(["t,I1,I2", *as_lines(ROWS), ""])


def stacked(path):
    return np.column_stack(list(read_all(path).values()))


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_a_file_inside_an_archive(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TEXT.encode("utf-16")))
    zipped(tmp_path / "a.zip", {"../../a.csv": TEXT, "__MACOSX/._a.csv": "x", "README.md": "1 2"})
    for name in ("a.gz", "a.zip"):
        assert np.array_equal(stacked(tmp_path / name), ROWS)
    assert {path.name for path in tmp_path.iterdir()} == {"a.gz", "a.zip"}


def test_one_of_several_files_is_named_by_its_path(tmp_path):
    gamry = "\n".join(instrument_files.gamry_lines(ROWS))
    path = zipped(tmp_path / "day.zip", {"cell/a.dta": gamry, "b.csv": TEXT + "1,x,2\n"})
    with pytest.raises(InputError, match=r'several files.*"day\.zip/cell/a\.dta"'):
        read_all(path)
    assert len(read_all(path / "cell" / "a.dta")["Im (A)"]) == len(ROWS)
    with pytest.raises(InputError, match=r"day\.zip.b\.csv, line 102: 'x'"):
        read_all(path / "b.csv")


def test_a_sheet_of_settings_is_passed_over_and_any_can_be_named(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {"Info": ROWS[:3], "A": ROWS, "B 2": 2 * ROWS}.items():
        page = book.create_sheet(name)
        for row in rows.tolist():
            page.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert stacked(path) == pytest.approx(ROWS)
    assert stacked(path / "b 2") == pytest.approx(2 * ROWS)
    with pytest.raises(InputError, match="no sheet 'C'"):
        read_all(path / "C")


def test_a_matrix_may_begin_with_its_time(tmp_path):
    np.savez(tmp_path / "a.npz", ROWS)
    assert describe(tmp_path / "a.npz").rate_hz == 50


def test_archives_that_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FREE_PACKING_BYTES", 10**5)
    packed = gzip.compress(TEXT.encode())
    (tmp_path / "cut.gz").write_bytes(packed[:-40])
    (tmp_path / "twice.gz").write_bytes(gzip.compress(packed))
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"0,0\n" * 10**6))
    zipped(tmp_path / "bomb.zip", {"a.csv": "0,0\n" * 10**6})
    causes = {
        "cut.gz": "damaged",
        "twice.gz": "another archive",
        "bomb.gz": "limit",
        "bomb.zip": "limit",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_all(tmp_path / name)


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
def test_npz(tmp_path, write):
    write(tmp_path / "a.npz", I=ROWS[:, 1:], fs=50, name="x", extra=np.array([{}, {}]))
    assert np.array_equal(stacked(tmp_path / "a.npz"), ROWS[:, 1:])
    with open_recording(tmp_path / "a.npz") as recording:
        assert [(c.name, c.rate_hz) for c in recording.columns] == [("I 1", 50), ("I 2", 50)]
        assert "Skipped extra" in recording.notes[0]


@pytest.mark.parametrize("write", [save_ods, save_xls])
def test_other_workbooks(tmp_path, write):
    path = write(tmp_path / "book", [["Tuesday"], ["t", 1, 2], *ROWS.tolist()])
    found = read_all(path)
    assert list(found) == ["t", "1", "2"]
    assert np.array_equal(np.column_stack(list(found.values())), ROWS)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read_all(path)


def test_matlab_73_cells_and_structures_but_no_sparse_workings(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        refs = [file.create_dataset(f"#refs#/{k}", data=ROWS[None, :, k % 3]).ref for k in range(4)]
        cell = file.create_dataset("I", data=np.array([refs[1:3]], h5py.ref_dtype).T)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")
        file.create_dataset("runs/t", data=np.array([refs[::3]], h5py.ref_dtype))
        file.create_group("S").attrs["MATLAB_sparse"] = 100
        file["S/data"], file["S/ir"], file["S/jc"] = ROWS.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    found = read_all(path)
    assert list(found) == ["I 1", "I 2", "runs 1/t", "runs 2/t"]
    assert np.array_equal(found["I 2"], ROWS[:, 2])
