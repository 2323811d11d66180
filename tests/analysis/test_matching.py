import numpy as np
import pytest

from labsync.analysis.matching import match_pairs, relative_gap


def all_matchings(items):
    if not items:
        yield []
    for other in items[1:]:
        for rest in all_matchings([item for item in items[1:] if item != other]):
            yield [(items[0], other), *rest]


@pytest.mark.parametrize("seed", range(3))
def test_the_matching_is_the_best_of_all(seed):
    hertz = np.random.default_rng(seed).normal(0.5, 0.005, 8)

    def cost(pairs):
        return sum(np.log(relative_gap(hertz[a], hertz[b]) / 0.01) ** 2 for a, b in pairs)

    best = min(map(cost, all_matchings(list(range(8)))))
    assert cost(match_pairs(hertz, 0.01, 4, 4)) == pytest.approx(best, rel=1e-3)


def test_unfit_electrodes_are_passed_over_and_no_pair_comes_twice():
    pairs = match_pairs(np.array([0.5, np.nan, 0.505, 0.51, 0.507]), 0.01, 99, 2)
    assert sorted(pairs) == [(0, 2), (0, 3), (0, 4), (2, 3), (2, 4), (3, 4)]
    assert {*pairs[0], *pairs[1]} == {0, 2, 3, 4}
