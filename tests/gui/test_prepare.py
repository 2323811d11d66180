import re

import pytest

from labsync.protocol import seeds


def test_from_a_fresh_cell_to_a_protocol_with_measured_pairs(user, monkeypatch):
    monkeypatch.setattr(seeds, "fresh_seed", lambda: 5)
    user.use()
    page = user.go("Prepare")
    user.type(page.survey.entries.editors["Duration"], "60")
    user.click("Start the survey")
    assert "Duration: 60 has no unit" in user.texts()
    user.type(page.survey.entries.editors["Duration"], "60 s")
    (promised,) = re.findall("It takes (.*) of the cell", user.texts())
    user.click("Start the survey")
    user.wait(lambda: page.prepared)
    user.click("See the findings")
    assert "6 of 6 electrodes oscillate well" in user.texts()
    surveyed = page.prepared
    minutes, seconds = map(int, re.findall(r"\d+", promised))
    assert surveyed.run.duration_s == pytest.approx(60 * minutes + seconds, rel=0.25)

    user.click("Next step")
    user.type(page.pairs.entries.editors["Pairs"], "1")
    user.click("Propose the pairs again")
    user.wait_for_jobs()
    (proposed,) = page.pairs.survey.proposed

    user.click("Next step")
    assert "It takes about" in user.texts()
    user.click("Find the onset")
    user.wait(lambda: page.onset.onset)
    user.click("See the findings")
    assert page.prepared.run.header.cell == surveyed.run.header.cell
    assert page.onset.table.cells.rows[0][0] == "E{}–E{}".format(*proposed.electrodes)
    user.click("Use these pairs in the protocol")
    (pair,) = user.bench.protocol.document().value.pairs
    assert pair.electrodes == proposed.electrodes
    assert pair.cross_resistance == page.onset.onset.found[0].standard_ohm
    assert "a comment to keep" in user.bench.protocol.draft.text
    assert user.bench.rig.document().value.cell.seed_for(0) == 5


def test_the_ways_to_plan(user, recorded_run, tmp_path):
    user.use()
    page = user.go("Prepare")
    page.tabs.setCurrentWidget(page.plan)
    plan, editors = page.plan, page.plan.entries.editors
    user.type(editors["Rehearsals"], "1")
    user.click("Rehearse")
    user.wait_for_jobs()
    assert "Power in 1 rehearsal," in user.texts()
    assert len(plan.tables[1].cells.rows) == 3

    user.choose(plan.way, "Plan for an effect")
    user.type(editors["Effect"], "0,025")
    user.type(editors["Its spread"], "0.05")
    user.click("Calculate")
    user.wait_for_jobs()
    assert plan.verdict.text().startswith("34 pairs")  # Cohen's d = 0.5, as in any power table.

    user.choose(plan.way, "Plan from a pilot run")
    user.click("Choose the pilot…")
    user.choose_file(recorded_run)
    user.wait_for_jobs()
    assert [row[2] for row in plan.tables[0].cells.rows] == ["3"] * 3

    user.choose(plan.way, "Rehearse it like a pilot run")
    user.type(editors["Power"], "0.06")  # All that three pairs can have.
    user.click("Choose the pilot…")
    user.choose_file(recorded_run)
    user.wait_for_jobs()
    assert "those of the pilot's 3 pairs" in user.texts()
    assert "The cheapest design" in user.texts()
    user.click("Save it as a protocol…")
    user.choose_file(tmp_path / "planned.toml")
    user.click("Use this protocol")
    assert user.bench.protocol.document().value.test.compare == ("uncorrelated", "common")
