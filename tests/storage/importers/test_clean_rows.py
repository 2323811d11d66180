"""The compiled parser must give what the careful one gives, messages included."""

import random

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.storage.importers import lines, row_scanner, rows
from labsync.storage.importers.formats import open_recording
from tests.storage.importers.samples import read_all, save

DAMAGE = [
    "",
    "x",
    "nan",
    "1e",
    "1e+",
    "-",
    ".",
    "1.2.3",
    "1 2",
    '"1"',
    "#",
    "1e999",
    "\n",
    "9" * 25,
]


def outcome(path):
    try:
        with open_recording(path) as recording:
            cells = [[c.spell(v) for v in c.read(0, c.samples)] for c in recording.columns]
            return cells, recording.notes, recording.place(len(cells[0]) - 1)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("form", [",.", ";,", "\t.", "\t,", " .", " ,"])
def test_both_parsers_agree(tmp_path, monkeypatch, form):
    chance, (separator, decimal) = random.Random(form), form
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 400)
    for case in range(25):
        table = [
            [
                f"{n / 10}",
                chance.choice(["on", "on", "only", "é"]),
                f"{chance.gauss(0, 9):+.4e}",
                f"{-n}.",
            ]
            for n in range(40)
        ]
        if case:
            table[chance.randrange(20, 40)][chance.randrange(4)] = chance.choice(DAMAGE)
        end = separator * (case % 2) + ("\r\n" if case % 3 else "\n")
        body = [separator.join(cell.replace(".", decimal) for cell in row) for row in table]
        path = save(tmp_path / "a.csv", [separator.join("tsab"), *body], end=end)
        monkeypatch.setattr(row_scanner, "_LARGE_BYTES", 10**9)
        careful = outcome(path)
        monkeypatch.setattr(row_scanner, "_LARGE_BYTES", 0)
        assert outcome(path) == careful


@pytest.mark.parametrize(
    ("style", "error"), [("{:.6f}", 0), ("{:.8e}", 0), ("{:.18e}", 4e-16), ("{!r}", 4e-16)]
)
def test_clean_rows_need_no_other_parser_and_are_rounded_rightly(
    tmp_path, monkeypatch, style, error
):
    monkeypatch.setattr(row_scanner, "_LARGE_BYTES", 0)
    monkeypatch.delattr(rows.RowParser, "parse")
    draws = np.random.default_rng(0)
    texts = list(
        map(style.format, (draws.normal(size=999) * 10 ** draws.uniform(-8, 6, 999)).tolist())
    )
    found = read_all(save(tmp_path / "a.csv", ["a,b", *(f"{text},1" for text in texts)]))["a"]
    assert found == pytest.approx(list(map(float, texts)), rel=error, abs=0)


@pytest.mark.parametrize("dies", [False, True])
def test_a_process_of_its_own_parses_alike_and_may_die(tmp_path, monkeypatch, dies):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 400)
    body = [f"{n},{'on' if n < 99 else 'off'},{n / 7:.5f}" for n in range(200)]
    path = save(tmp_path / "a.csv", ["t,s,a", *body[:150], "# remark", *body[150:]])
    careful, process = outcome(path), row_scanner._start()
    if dies:
        process.kill()
    else:
        monkeypatch.delattr(row_scanner, "_scan_here")
    monkeypatch.setattr(row_scanner, "_VERY_LARGE_BYTES", 0)
    monkeypatch.setattr(row_scanner, "_start", lambda: process)
    assert outcome(path) == careful
    assert process.returncode is not None
