import base64
import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from labsync.base.errors import InputError
from labsync.cli.results_output import print_finding, print_results
from labsync.report.bars import bar_figure
from labsync.report.results import report_run, write_results
from labsync.report.style import save_figure
from labsync.results.bar_layout import bar_layout
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Value
from labsync.results.run_trials import analyse_runs, leave_out
from tests.results.made_runs import CONDITIONS, make_run

MARKUP = "<script>$\\frac{$[red]"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "=a.labsync"
    return analyse_runs([make_run(path, name=MARKUP, note=MARKUP)])


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_hold_the_results_marked_as_simulated_and_text_stays_text(results, tmp_path):
    files = write_results(results, tmp_path)
    trials, comparisons = rows_of(files.trials), rows_of(files.comparisons)
    assert [float(row["r2"]) for row in trials] == [row.r2 for row in results.trials]
    assert [float(row["p"]) for row in comparisons] == [one.test.p for one in results.comparisons]
    assert {row["simulated"] for row in trials + comparisons} == {"True"}
    assert trials[0]["source"] == "'=a.labsync"
    html = files.report.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    pictures = [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)', html)]
    assert [b"SIMULATED" in picture for picture in pictures] == [True] * 5
    assert all(ElementTree.fromstring(picture).tag.endswith("svg") for picture in pictures)


def test_a_run_with_nothing_to_test_still_gets_a_report_that_says_why(tmp_path):
    dead = [(electrode, condition) for electrode in (1, 3) for condition in CONDITIONS]
    results = leave_out(analyse_runs([make_run(tmp_path / "a.labsync", dead=dead)]), 3, "Bent")
    html = write_results(results, tmp_path).report.read_text(encoding="utf-8")
    for expected in ("No test is possible", "E1 is flat", "Bent"):
        assert expected in html


def test_arrows_point_from_the_smaller_mean_to_the_larger_and_clear_the_points(results):
    layout = bar_layout(results)
    height = {bar.x: bar.mean.mean for bar in layout.bars}
    assert len(layout.arrows) == 3
    for arrow in layout.arrows:
        assert height[round(arrow.x_from)] < height[round(arrow.x_to)]
        assert max(row.r2 for row in results.trials) < arrow.y < layout.y_range[1]


@pytest.mark.parametrize(
    ("ending", "mark"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_figure_with_any_names_is_saved_in_each_format(tmp_path, ending, mark):
    values = [Value(k, name, 0.4 + k / len(name) / 9) for k in (1, 2) for name in (MARKUP, "_雑音")]
    figure = bar_figure(analyse_values(values, About("")))
    save_figure(figure, tmp_path / f"bars.{ending}")
    assert (tmp_path / f"bars.{ending}").read_bytes().startswith(mark)
    with pytest.raises(InputError, match="must end in"):
        save_figure(figure, tmp_path / "bars.doc")


def test_the_terminal_gets_the_tests_within_eighty_columns(results, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_results(results)
    printed = capsys.readouterr().out
    for expected in (MARKUP, "Simulated", "uncorrelated − common", "p Holm"):
        assert expected in printed
    assert max(map(len, printed.splitlines())) <= 80


def test_many_warnings_leave_the_finding_and_its_caution_on_the_screen(
    results, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "80")
    print_finding(replace(results, warnings=("Something is amiss. " * 6,) * 30))
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 20
    assert "Caution" in " ".join(lines)
    assert f"{30 - sum('Warning:' in line for line in lines)} more warnings" in lines[-1]


def test_a_blind_unfinished_run_gets_no_report_and_no_look(tmp_path):
    path = make_run(tmp_path / "a.labsync", stopped=True, blind=True)
    before = path.read_bytes()
    assert report_run(path) == (None, None)
    assert path.read_bytes() == before
    assert not (tmp_path / "report.html").exists()
