import itertools
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labsync.protocol.schedule import build_schedule, into_batches
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.protocol.steps import Pair
from tests.samples import PROTOCOL, edited


def orders(count, *changes, seed=0):
    text = PROTOCOL[: PROTOCOL.index("[[pairs]]")] + f"[pairing]\ncount = {count}\n"
    pairs = [Pair(n + 1, (2 * n + 1, 2 * n + 2), None) for n in range(count)]
    (batch,) = build_schedule(parse_protocol(edited(text, *changes)).value, pairs, count, seed)
    return [tuple(step.drives[n].condition for step in batch.steps) for n in range(count)]


@pytest.mark.parametrize("extra", ["", "0.5, "])
def test_counterbalancing_evens_out_places_and_what_follows_what(extra):
    found = orders(12, ('"common", ', f'"common", {extra}'))
    count = len(found[0])
    places = Counter(item for order in found for item in enumerate(order))
    follows = Counter(item for order in found for item in itertools.pairwise(order))
    assert list(places.values()) == [12 // count] * count**2
    assert list(follows.values()) == [12 // count] * (count * (count - 1))


def test_listed_and_random_orders():
    assert set(orders(6, ("counterbalanced", "as-listed"))) == {("none", "common", "uncorrelated")}
    shuffled = [orders(12, ("counterbalanced", "random"), seed=seed) for seed in (1, 1, 2)]
    assert shuffled[0] == shuffled[1] != shuffled[2]
    assert len(set(shuffled[0])) > 1


@given(st.lists(st.sampled_from(list(itertools.combinations(range(1, 8), 2)))), st.integers(1, 3))
def test_batches_hold_each_pair_once_and_each_electrode_at_most_once(electrodes, capacity):
    pairs = [Pair(n, pair, None) for n, pair in enumerate(electrodes)]
    batches = into_batches(pairs, capacity)
    assert Counter(itertools.chain(*batches)) == Counter(pairs)
    for batch in batches:
        assert len({e for pair in batch for e in pair.electrodes}) == 2 * len(batch) <= 2 * capacity


def test_each_amplitude_gets_its_own_number_of_pairs():
    pairs = [Pair(n + 1, (2 * (n % 12) + 1, 2 * (n % 12) + 2), None) for n in range(22)]
    schedule = build_schedule(load_protocol("paper").value, pairs, 12, 0)
    drives = [drive for batch in schedule for step in batch.steps for drive in step.drives]
    assert len(drives) == len(set(drives))
    assert Counter(drive.amplitude_v for drive in drives) == {0.025: 42, 0.05: 66, 0.1: 30}
