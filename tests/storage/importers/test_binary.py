import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.formats import open_recording
from tests.storage.importers.samples import read_all, two_currents

ROWS = two_currents(100)
TIME, CURRENTS = ROWS[:, 0], ROWS[:, 1:]


def rates(path):
    with open_recording(path) as recording:
        return {column.rate_hz for column in recording.columns}


def holds(path, titles, expected):
    found = read_all(path)
    assert list(found) == titles
    assert np.array_equal(np.column_stack(list(found.values())), expected)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("currents", [CURRENTS, CURRENTS.T], ids=["tall", "wide"])
def test_mat(tmp_path, options, currents):
    scipy.io.savemat(tmp_path / "a.mat", {"t": TIME, "I": currents, "Fs": 50}, **options)
    holds(tmp_path / "a.mat", ["t", "I 1", "I 2"], ROWS)
    assert rates(tmp_path / "a.mat") == {50}


def test_mat_structure(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"cell": {"data": CURRENTS, "dt": 0.02, "who": "me"}})
    holds(tmp_path / "a.mat", ["cell/data 1", "cell/data 2"], CURRENTS)
    assert rates(tmp_path / "a.mat") == {50}


@pytest.mark.parametrize(
    "name", ["double_4.2c_SOL2", "double_6.1_SOL2", "double_7.4_GLNX86", "hdf5_7.4_GLNX86"]
)
def test_files_that_matlab_wrote(name):
    path = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data" / f"test{name}.mat"
    if not path.is_file():
        pytest.skip("scipy is installed without its test data")
    assert read_all(path)["testdouble"] == pytest.approx(np.linspace(0, 2 * np.pi, 9))


def test_mat_that_claims_too_much_is_not_unpacked(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {})
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="limit of 2 GB"):
        read_all(path)


def test_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("cell/I", data=CURRENTS, compression="gzip").attrs["Units"] = "mA"
        file["cell"].attrs["sample_rate"] = 50
        file["cell/loop"] = file["cell"]
    holds(tmp_path / "a.h5", ["cell/I 1 (mA)", "cell/I 2 (mA)"], CURRENTS)
    assert rates(tmp_path / "a.h5") == {50}


@pytest.mark.parametrize("kind", ["link", "external", "virtual", "huge"])
def test_hdf5_stays_within_its_file(tmp_path, kind):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["I"] = TIME
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if kind == "link":
            file["I"] = h5py.ExternalLink(other, "I")
        elif kind == "external":
            file.create_dataset("I", (100,), "f8", external=[(other, 0, 800)])
        elif kind == "virtual":
            layout = h5py.VirtualLayout(TIME.shape, "f8")
            layout[:] = h5py.VirtualSource(other, "I", TIME.shape)
            file.create_virtual_dataset("I", layout)
        else:
            file.create_dataset("I", (10**9,), "f8", chunks=(1000,))
    with pytest.raises(InputError, match="limit" if kind == "huge" else "another file"):
        read_all(tmp_path / "a.h5")


def test_npy(tmp_path):
    np.save(tmp_path / "a.npy", ROWS.T)
    holds(tmp_path / "a.npy", ["column 1", "column 2", "column 3"], ROWS)
    np.save(tmp_path / "b.npy", np.rec.fromarrays(ROWS.T, names="time_s,I1,I2"))
    holds(tmp_path / "b.npy", ["time (s)", "I1", "I2"], ROWS)


class _Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([_Marker(tmp_path / "ran")]), allow_pickle=True)
    with pytest.raises(InputError, match="plain numeric"):
        read_all(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


def write_tdms(path):
    properties = {"wf_increment": 0.02, "unit_string": "Amps"}
    with TdmsWriter(path) as writer:
        for part in np.split(CURRENTS, 5):
            channels = zip(("Dev1/ai0", "Dev1/ai1"), part.T, strict=True)
            writer.write_segment([ChannelObject("g", *each, properties) for each in channels])


def test_tdms_segments_are_read_whole(tmp_path):
    write_tdms(tmp_path / "a.tdms")
    holds(tmp_path / "a.tdms", ["Dev1/ai0 (Amps)", "Dev1/ai1 (Amps)"], CURRENTS)
    assert rates(tmp_path / "a.tdms") == {50}


def test_workbook(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in [["Tuesday"], [], ["t", "I1", "I2"], *ROWS[:99].tolist()]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    holds(tmp_path / "a.xlsx", ["t", "I1", "I2"], ROWS[:99])
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    with pytest.raises(InputError, match="unpacks to more"):
        read_all(tmp_path / "a.xlsx")


@pytest.mark.parametrize("name", ["a.mat", "a.npy", "a.h5"])
def test_a_cut_off_file_is_called_damaged(tmp_path, name):
    scipy.io.savemat(tmp_path / "a.mat", {"I": CURRENTS})
    np.save(tmp_path / "a.npy", CURRENTS)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["I"] = CURRENTS
    (path := tmp_path / name).write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match="damaged"):
        read_all(path)
