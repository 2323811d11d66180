import pytest

from labsync.base.errors import InputError
from labsync.experiment.following import follow
from labsync.experiment.launch import resume_run, start_experiment
from labsync.results.run_trials import analyse_runs
from labsync.results.statement import statement
from labsync.storage.run_reader import RunReader
from tests.experiment import cells

#: Four pairs at once. With common noise this strong they are far more alike than with uncorrelated.
RIG = cells.profile_with(electrodes=8)
SMALL = {
    "noise__rate": "50 Hz",
    "noise__amplitudes": "80 mV",
    "noise__conditions": ["uncorrelated", "common"],
    "schedule__settle": "10 s",
    "schedule__trial": "4 min",
    "pairing__count": 12,
    "test__looks": 3,
}


def protocol(**changes):
    return cells.protocol_with("efficient", **SMALL | changes)


def test_a_blind_run_ends_where_its_test_is_settled_also_after_a_break(tmp_path):
    run = start_experiment(protocol(), RIG, out=tmp_path, seed=3, blind=True, speed=100)
    assert follow(run, see=lambda live: live.share_done > 0.01 and run.stop()).status == "stopped"
    cells.finished(resume_run(run.run_file))
    with RunReader(run.run_file) as file:
        assert not [event for event in file.events() if event.kind in ("look", "unblind")]
        played = len({trial.pair.number for trial in file.trials()})
    results = analyse_runs([run.run_file])
    course = results.declared.course
    assert course.verdict == "effect"
    assert played == course.looks[-1].played < 12
    assert "higher with common noise" in statement(results)[0]
    assert "It ended early" in statement(results)[0]


def test_a_test_goes_on_across_runs_in_the_order_in_which_they_began(tmp_path):
    shared = {"test__pairs": 12, "test__spending": "obrien-fleming", "test__futility": False}
    shared["test__alpha"] = 0.01
    first = protocol(pairing__count=4, **shared)
    early = cells.finished(start_experiment(first, RIG, out=tmp_path, seed=4))
    assert "not settled yet, after 4 of at most 12" in statement(analyse_runs([early]))[0]

    shared |= {"pairing__count": 12, "test__earlier_runs": str(early)}
    with pytest.raises(InputError, match="did not declare the same test"):
        start_experiment(protocol(**shared | {"test__alpha": 0.05}), RIG, out=tmp_path)
    late = cells.finished(start_experiment(protocol(**shared), RIG, out=tmp_path, seed=5))
    pooled, alone = analyse_runs([late, early]), analyse_runs([late])
    assert pooled.declared.course.verdict == "effect"
    assert pooled.declared.course.looks[0] == analyse_runs([early]).declared.course.looks[0]
    assert pooled.declared.played == pooled.declared.course.looks[-1].played
    assert "Analyse all its runs together" in statement(alone)[0]
