import numpy as np
import pytest

from labsync.analysis.sequential import follow
from labsync.planning.cheapest import Goal, propose, shortest_schedule
from labsync.planning.scatter import TRIAL_SHARES, Scatter
from labsync.protocol.schema import parse_protocol
from labsync.results.declaration import question_of
from tests.experiment import cells

MEANS = {"uncorrelated": 0.70, "common": 0.68, "none": 0.66}
#: Of a trial of 20 min, plain and adjusted. Each variance falls as 1/T.
SDS = {"uncorrelated": (0.06, 0.03), "common": (0.06, 0.03), "none": (0.01, 0.01)}
DOCUMENTS = cells.protocol_with("paper"), cells.profile_with()


def scatter(means=MEANS, pairs=3000):
    eighths = np.random.default_rng(0).normal(0, 8**0.5, (pairs, 3, 1, 8))
    eighths -= eighths.mean(axis=0)
    parts = np.stack([eighths[..., : round(8 * k)].mean(axis=-1) for k in TRIAL_SHARES], axis=-1)
    r2 = np.reshape([*means.values()], (3, 1, 1)) + np.array([*SDS.values()])[..., None] * parts
    return Scatter(0.05, tuple(means), r2, (1200.0,) * 3, pairs, 0.5)


def true_sd(design):
    column = design.estimate == "adjusted"
    lengths = (design.a, design.trial_a_s), (design.b, design.trial_b_s)
    return sum(SDS[name][column] ** 2 * 1200 / seconds for name, seconds in lengths) ** 0.5


@pytest.mark.parametrize("seconds", [100, 300, 1200, 4800])
def test_the_scatter_of_other_lengths_of_trial(seconds):
    found = scatter().sd("common", "none", "plain", {"common": seconds})
    assert found == pytest.approx((0.06**2 * 1200 / seconds + 0.01**2) ** 0.5, rel=0.06)


@pytest.mark.parametrize("b", ["common", "none"])
def test_the_written_design_has_the_power_and_takes_the_time_that_are_promised(b):
    design, _ = propose(scatter(), Goal("uncorrelated", b, 0.8, 0.05), *DOCUMENTS)
    protocol = parse_protocol(design.protocol).value
    rule, timing = question_of(protocol).rule, protocol.schedule
    effect, random = MEANS["uncorrelated"] - MEANS[b], np.random.default_rng(1)
    draws = random.normal(effect, true_sd(design), (600, rule.most_pairs // 12, 12))
    courses = [follow(rule, batches) for batches in draws]
    assert design.power >= 0.8
    assert np.mean([one.verdict == "effect" for one in courses]) == pytest.approx(
        design.power, abs=0.06
    )
    batch_s = sum(timing.settle + timing.trial_of(name) for name in protocol.noise.conditions)
    batches = np.mean([one.looks[-1].batches for one in courses])
    assert batches * batch_s == pytest.approx(design.mean_duration_s, rel=0.08)
    assert design.estimate == "adjusted"
    assert (design.trial_b_s < design.trial_a_s) == (b == "none")


@pytest.mark.parametrize("known", [scatter(MEANS | {"common": 0.6999}), scatter(pairs=2)])
def test_where_there_is_no_design_a_note_says_why(known):
    design, notes = propose(known, Goal("uncorrelated", "common", 0.8, 0.05), *DOCUMENTS)
    assert design is None
    assert notes[0].startswith("No design")


@pytest.mark.parametrize(("effect", "trial_s"), [(0.16, 300), (0.08, 1200), (0.005, None)])
def test_the_shortest_schedule_where_variance_falls_with_time(effect, trial_s):
    # Twelve pairs need an effect of 0.89 standard deviations, which is 0.076 for a whole trial.
    known, goal = scatter(MEANS | {"common": 0.7 - effect}), Goal(*[*MEANS][:2], 0.8, 0.05)
    best = shortest_schedule(known, goal, DOCUMENTS[0].value, 12, 12)
    assert (best and best.trial_s) == trial_s
    assert not best or best.duration_s == 3 * (60 + best.trial_s)
