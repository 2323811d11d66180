import csv
from pathlib import Path

from labsync.results.run_trials import analyse_runs
from labsync.storage.run_reader import RunReader
from tests.samples import PROTOCOL, edited, profile_text


def test_a_run_records_analyses_reports_and_repeats_from_its_seed(cli, tmp_path):
    faulty = profile_text(extra='[[cell.faults]]\nelectrode = 6\nkind = "dead"\n')
    (tmp_path / "rig.toml").write_text(faulty, encoding="utf-8")
    third = '[[pairs]]\nelectrodes = [5, 6]\ncross_resistance = "open"\n'
    (tmp_path / "p.toml").write_text(PROTOCOL + third, encoding="utf-8")
    arguments = ("run", "p.toml", "--rig", "rig.toml", "--out", "my rüns", "--seed", 5)
    first, second = cli.json(*arguments), cli.json(*arguments)

    assert first["run_file"] != second["run_file"]
    assert [trial["r2"] for trial in first["trials"]] == [t["r2"] for t in second["trials"]]
    assert len(first["trials"]) == 9
    assert [(c["a"], c["b"], c["n"]) for c in first["comparisons"]] == [
        ("uncorrelated", "common", 2), ("uncorrelated", "none", 2), ("common", "none", 2),
    ]  # fmt: skip
    run_file = Path(first["run_file"])
    assert {path.name for path in run_file.parent.iterdir()} == {
        run_file.name, "trials.csv", "comparisons.csv", "report.html",
    }  # fmt: skip
    with (run_file.parent / "trials.csv").open(encoding="utf-8-sig") as table:
        assert len(list(csv.DictReader(table))) == 9
    with RunReader(run_file) as run:
        assert (run.header.seed, run.header.profile_text) == (5, faulty)
    foretold = cli.json("check", "p.toml")["disk_bytes"]
    assert 0.25 * foretold < run_file.stat().st_size <= foretold
    assert "has finished" in cli("resume", run_file, expect=2).stderr


def test_a_run_ends_on_one_screen_with_the_numbers_of_a_later_analysis(cli, tmp_path):
    (tmp_path / "p.toml").write_text(PROTOCOL, encoding="utf-8")
    printed = cli("run", "p.toml", "--seed", 5, "--blind").stdout
    (run_file,) = tmp_path.glob("runs/*/*.labsync")
    assert len(printed.splitlines()) <= 24
    assert "p Holm" not in printed
    assert f"Report:   {run_file.parent / 'report.html'}" in printed
    with (run_file.parent / "trials.csv").open(encoding="utf-8") as table:
        written = [float(row["r2"]) for row in csv.DictReader(table)]
    later = analyse_runs([run_file])
    assert written == [row.r2 for row in later.trials]
    assert "blind, with no look" in " ".join(later.about.methods)


def test_bad_input_is_one_line_and_leaves_nothing(cli, tmp_path):
    (tmp_path / "p.toml").write_text(edited(PROTOCOL, ("settle", "setle")), encoding="utf-8")
    refused = cli("run", "p.toml", "--json", expect=2)
    assert refused.stdout == ""
    assert refused.stderr == (
        'Error: p.toml, line 11: schedule.setle: unknown key. Did you mean "settle"?\n'
    )
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]
