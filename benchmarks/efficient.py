"""The protocol `efficient`, rehearsed with its real effect and under a true null.

Each ± is one standard error, from a bootstrap over cells. A range is Wilson's 95 % interval.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

from labsync.analysis.power import pairs_needed, share_interval
from labsync.analysis.sequential import follow
from labsync.experiment.protocol_program import known_pairs
from labsync.planning.rehearsal import rehearsal_rig
from labsync.planning.rehearsal_cell import rehearse_once
from labsync.results.declaration import question_of
from labsync.theory.parallel.task_map import map_tasks

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.experiment import cells

FIRST_SEED = 171_001
TWICE = ["uncorrelated", "uncorrelated again"]
PROTOCOLS = {
    "effect": cells.protocol_with("efficient").value,
    "null": cells.protocol_with("efficient", noise__conditions=TWICE, test__compare=TWICE).value,
}
#: On each cell.
RUNS = {"simulated": {"effect": 5, "null": 5}, "realistic": {"effect": 3, "null": 5}}
AT_ONCE, RECOMBINED = 12, 10_000
#: What `rehearsals.py` finds that `paper` needs at 50 mV: 76 pairs, with trials of 1 + 20 min.
PAPER_MINUTES_A_CONDITION = math.ceil(76 / AT_ONCE) * 21


def rehearse_on(task):
    name, seed, counts = task
    profile = cells.profile_with(name, cell__seed=seed).value
    rig = rehearsal_rig(profile, PROTOCOLS["effect"])
    pairs = known_pairs(PROTOCOLS["effect"], rig, seed)
    return {
        kind: [record(kind, rig, pairs, 100 * seed + 50 * place + k) for k in range(count)]
        for place, (kind, count) in enumerate(counts.items())
    }


def record(kind, rig, pairs, seed):
    run = rehearse_once(PROTOCOLS[kind], rig, pairs, seed)
    (scatter,), found = run.scatters, run.course.inference()
    order = [scatter.conditions.index(name) for name in PROTOCOLS[kind].test.compare]
    return {
        "shown": run.course.verdict == "effect",
        "interval": [found.ci_low, found.ci_high],
        "minutes": run.duration_s / 60,
        "played": scatter.played,
        "looks": [look.n for look in run.course.looks],
        "r2": [scatter.r2[:, k, :, -1].tolist() for k in order],
    }


def r2_of(runs):
    """As (pair, condition, plain or adjusted)."""
    return np.concatenate([run["r2"] for run in runs], axis=1).swapaxes(0, 1)


def differences(runs):
    """As (pair, plain or adjusted). Pooled over pairs, their mean is not biased by stopping."""
    return -np.diff(r2_of(runs), axis=1)[:, 0]


def estimate(statistic, by_cell, style):
    picks = np.random.default_rng(0).integers(len(by_cell), size=(200, len(by_cell)))
    again = [statistic([run for k in pick for run in by_cell[k]]) for pick in picks]
    value = statistic([run for cell in by_cell for run in cell])
    return f"{value:{style}} ± {np.std(again):{style.lstrip('+')}}"


def share(hits):
    low, high = share_interval(sum(hits), len(hits))
    return f"{sum(hits)} of {len(hits)}, {np.mean(hits):.1%} ({low:.1%} to {high:.1%})"


def variance_ratio(runs):
    plain, adjusted = differences(runs).var(axis=0)
    return plain / adjusted


def mean_minutes(runs):
    return np.mean([run["minutes"] for run in runs])


def plain_pairs(runs):
    """For a fixed test of the plain R², with the same trials."""
    found = differences(runs)
    return pairs_needed(found[:, 1].mean() / found[:, 0].std(ddof=1), 0.8, 0.05)


def plain_minutes(runs):
    timing = PROTOCOLS["effect"].schedule
    return math.ceil(plain_pairs(runs) / AT_ONCE) * 2 * (timing.settle + timing.trial) / 60


def batch_t_squared(runs):
    """It is 11/9 for twelve pairs that are independent."""
    batches = (one for run in runs for one in np.split(differences([run])[:, 1], run["looks"][:-1]))
    return np.mean([len(one) * one.mean() ** 2 / one.var(ddof=1) for one in batches])


def recombined_alarms(runs, count):
    """With the null's pairs drawn anew, each with a random sign."""
    pool, rule = differences(runs)[:, 1], question_of(PROTOCOLS["null"]).rule
    draws = np.random.default_rng(0).choice(np.r_[pool, -pool], (count, rule.looks, AT_ONCE))
    return [follow(rule, batches).verdict == "effect" for batches in draws]


def figures(found, recombined):
    effect, null = ([cell[kind] for cell in found] for kind in PROTOCOLS)
    runs, nulls = ([run for cell in kind for run in cell] for kind in (effect, null))
    truth = differences(runs)[:, 1].mean()
    yield "pairs, sound and played", f"{len(r2_of(runs))} of {sum(run['played'] for run in runs)}"
    yield "effect", estimate(lambda runs: differences(runs)[:, 1].mean(), effect, "+.4f")
    yield "its sd, plain and adjusted", differences(runs).std(axis=0).round(4)
    yield "variance ratio (aim 4, least 2)", estimate(variance_ratio, effect, ".2f")
    for k, name in enumerate(PROTOCOLS["effect"].test.compare):
        bias = estimate(lambda runs, k=k: np.diff(r2_of(runs)[:, k]).mean(), effect, "+.4f")
        yield f"adjusted − plain, {name} (target: within 0.003)", bias
    bias = estimate(lambda runs: np.diff(r2_of(runs)).mean(), null, "+.4f")
    yield "adjusted − plain, in the null's runs", bias
    yield "power (target: 80 %)", share([run["shown"] and run["interval"][0] > 0 for run in runs])
    yield "mean minutes", estimate(mean_minutes, effect, ".0f")
    yield "plain design, pairs", estimate(plain_pairs, effect, ".0f")
    yield "plain design, minutes for two conditions", estimate(plain_minutes, effect, ".0f")
    ratio = estimate(lambda runs: mean_minutes(runs) / plain_minutes(runs), effect, ".2f")
    yield "share of that time (target: 0.33)", ratio
    shares = [mean_minutes(runs) / (count * PAPER_MINUTES_A_CONDITION) for count in (2, 3)]
    yield "share of 76 pairs' time in `paper`, two and three conditions", np.round(shares, 2)
    for name, value, some in (("the pooled effect", truth, runs), ("the null", 0, nulls)):
        covered = [run["interval"][0] < value < run["interval"][1] for run in some]
        yield f"intervals that cover {name} (target: 95 %)", share(covered)
    yield "false alarms (target: 5 %)", share([run["shown"] for run in nulls])
    yield "false alarms, pairs recombined", share(recombined_alarms(nulls, recombined))
    yield "null, mean t² of a batch (1.22)", estimate(batch_t_squared, null, ".2f")
    yield "null, difference", estimate(lambda runs: differences(runs)[:, 1].mean(), null, "+.4f")
    yield "null, mean minutes", estimate(mean_minutes, null, ".0f")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--cells", type=int, nargs=2, default=(20, 12), help="ideal, realistic")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--journal", type=Path, help="keeps what is done, to go on from there")
    given = parser.parse_args()
    wanted = dict(zip(RUNS, (1, 1) if given.quick else given.cells, strict=True))
    tasks = [
        (name, FIRST_SEED + 1000 * place + k, dict.fromkeys(runs, 1) if given.quick else runs)
        for place, (name, runs) in enumerate(RUNS.items())
        for k in range(wanted[name])
    ]
    tasks.sort(key=lambda task: (task[1] - FIRST_SEED) % 1000 / wanted[task[0]])
    results = map_tasks(rehearse_on, tasks, workers=given.workers, journal=given.journal)
    for name, count in wanted.items():
        print(f"{name}, {count} cells")
        found = [result for task, result in zip(tasks, results, strict=True) if task[0] == name]
        for title, value in figures(found, 100 if given.quick else RECOMBINED):
            print(f"  {title}: {value}")
