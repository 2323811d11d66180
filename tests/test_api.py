import subprocess
import sys

import pytest

import labsync
from tests.samples import PROTOCOL


def test_every_public_name_loads_and_no_other():
    assert all(getattr(labsync, name) is not None for name in labsync.__all__)
    with pytest.raises(AttributeError):
        labsync.load_protocol  # noqa: B018


def test_help_loads_nothing_heavy():
    code = "import sys, labsync.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pydantic", "PySide6", "matplotlib"} & set(loaded)


def test_a_run_its_export_and_its_table_give_the_same_tests(tmp_path):
    (tmp_path / "p.toml").write_text(PROTOCOL, encoding="utf-8")
    results = labsync.run(tmp_path / "p.toml", out=tmp_path)
    labsync.export(results.run_file, tmp_path / "all.h5")
    results.write(tmp_path)
    assert "simulated" in repr(results)
    for again in (labsync.analyze(tmp_path / "all.h5"), labsync.stats(tmp_path / "trials.csv")):
        assert again.simulated
        assert list(again.comparisons.p) == pytest.approx(list(results.comparisons.p), rel=1e-3)
    with pytest.raises(labsync.InputError, match="has finished"):
        labsync.resume(results.run_file)
