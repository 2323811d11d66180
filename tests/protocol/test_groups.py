"""Groups, networks and scans, from the file to the schedule and the noise."""

import hashlib

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from labsync.base.errors import InputError
from labsync.protocol.networks import named_network
from labsync.protocol.noise import StepNoise
from labsync.protocol.schedule import build_schedule, listed_pairs
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.protocol.steps import Drive, Group, NoiseShape, Pair, Step, resistors_of

HEAD = 'potential = "1.1 V"\n[noise]\namplitudes = "50 mV"\n[schedule]\ntrial = "10 min"\n'
GROUP = '[[groups]]\nelectrodes = "1-4"\ncross_resistance = "10 kohm"\n'


def protocol_of(text, *changes):
    text = HEAD + text
    for old, new in changes:
        text = text.replace(old, new)
    return parse_protocol(text).value


def schedule_of(protocol):
    return build_schedule(protocol, listed_pairs(protocol), 12, seed=0)


@pytest.mark.parametrize(
    ("old", "new", "released"),
    [
        ("", "", "f8df8cbd504d"),
        ('"counterbalanced"  ', '"random"\nrepeats = 2 ', "f3871fca1c47"),
        ('"none", "common"', '0.3, -0.7, "common"', "a4364a6b4dc5"),
        (
            'conditions = ["none"',
            'distribution = "gamma"\ncorrelation_time = "50 ms"\nconditions = [-0.5',
            "2f038ba1beac",
        ),
    ],
)
def test_pairs_have_the_schedule_and_noise_of_the_first_release(old, new, released):
    protocol = parse_protocol(load_protocol("paper").text.replace(old, new)).value
    pairs = [Pair(n + 1, (2 * (n % 12) + 1, 2 * (n % 12) + 2), 6900.0) for n in range(22)]
    digest = hashlib.sha256()
    for batch in build_schedule(protocol, pairs, 12, seed=7):
        for step in batch.steps:
            drives = [(d.pair.number, d.amplitude_v, d.condition) for d in step.drives]
            digest.update(repr((step.key, step.title, step.measure_s, drives)).encode())
            digest.update(StepNoise(step, 25, 200, seed=7).draw(50).astype("<f4").tobytes())
    assert digest.hexdigest()[:12] == released


@pytest.mark.parametrize(
    ("rho", "gamma_shape"), [(1, None), (0, None), (0.4, None), (-1 / 3, None), (0.4, 1.0)]
)
def test_noise_is_correlated_within_a_group_and_not_between(rho, gamma_shape):
    groups = Group(1, (1, 2, 3, 4), None), Group(2, (5, 6, 7), None)
    drives = tuple(Drive(group, 1.0, f"correlation {rho}") for group in groups)
    step = Step("a", "trial", 1.1, 0, 1, drives, NoiseShape(0, gamma_shape))
    expected = np.zeros((7, 7))
    expected[:4, :4] = expected[4:, 4:] = rho
    np.fill_diagonal(expected, 1)
    assert np.cov(StepNoise(step, 7, 200, 0).draw(100_000).T) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("size", "degree"), [(2, 1), (3, 2), (8, 3), (12, 2), (25, 4), (6, 5)])
def test_a_random_regular_network_is_regular_and_connected(size, degree, directed):
    for seed in range(5):
        chance = np.random.default_rng(seed)
        links = np.array(named_network("random-regular", size, directed, degree, chance))
        assert set(links.sum(axis=0)) == set(links.sum(axis=1)) == {degree}
        assert not links.trace()
        assert directed or (links == links.T).all()
        assert connected_components(links)[0] == 1


def test_a_janus_network_joins_each_electrode_to_its_twin_and_two_more_of_the_other_kind():
    first, second = (
        np.array(named_network("janus", 12, False, None, np.random.default_rng(seed)))
        for seed in (0, 1)
    )
    assert not first[:6, :6].any()
    assert not first[6:, 6:].any()
    assert first[:6, 6:].trace() == 6
    assert (first == first.T).all()
    assert set(first.sum(axis=0)) == {3}
    assert (first != second).any()


@pytest.mark.parametrize(
    ("keys", "links"),
    [
        ('network = "ring"\ndirected = true', {(1, 2), (2, 3), (3, 4), (4, 1)}),
        ('network = "Chain"\ndirected = true', {(1, 2), (2, 3), (3, 4)}),
        ('network = "star"', {(1, 2), (1, 3), (1, 4), (2, 1), (3, 1), (4, 1)}),
        ("network = [[0,0,0,1], [0,0,0,0], [0,0,0,0], [0,0,0,0]]", {(4, 1)}),
    ],
)
def test_a_network_has_its_links(keys, links):
    (group,) = listed_pairs(protocol_of(f"{GROUP}{keys}\n[feedback]"))
    assert {(link.source, link.target) for link in group.links} == links
    assert not resistors_of([group])


def test_a_group_without_feedback_is_wired_with_a_resistor_for_each_link():
    keys = "network = [[0,2,0,0], [2,0,1,0], [0,1,0,0], [0,0,0,0]]"
    resistors = resistors_of(listed_pairs(protocol_of(GROUP + keys)))
    assert [(one.electrodes, one.cross_ohm) for one in resistors] == [((1, 2), 5e3), ((2, 3), 1e4)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"1-4"', '"4-1"', "names no electrodes"),
        ('"1-4"', '"1-4, 2"', "twice"),
        ('"1-4"', '"1-9999"', "at most 64"),
        ("[[groups]]", "[[pairs]]", "a pair has two"),
        ('"1-4"', '"1-4"\nnetwork = "rnig"', '"ring"'),
        ('"1-4"', '"1-4"\nnetwork = "janus"', "from 6"),
        ('"1-4"', '"1-4"\nnetwork = "ring"\ndirected = true', r"Add \[feedback\]"),
        ('"1-4"', '"1-5"\nnetwork = "random regular"\ndegree = 3', "cannot be joined"),
        ('"1-4"', '"1-4"\nnetwork = [[0, 1], [1, 0]]', "each of 4"),
        ('"1-4"', '"1-2"\nnetwork = [[0, 1], [1]]', "square matrix"),
        ('"1-4"', '"1-2"\nnetwork = [[1, 1], [1, 0]]', "diagonal"),
        ('"1-4"', '"1-2"\nnetwork = [[0, nan], [1, 0]]', "must be numbers"),
        ('"50 mV"', '"50 mV"\nconditions = [-0.5]', "at least -0.333"),
        ('"1.1 V"', '["1.1 V", "1100 mV"]', "twice"),
        ('"1.1 V"', "1.1", "potential: 1.1 has no unit"),
        ('"10 min"', '"10 min"\ntrial_for = { "0.5" = "1 min" }', "not among"),
    ],
)
def test_a_mistake_gets_one_message(old, new, words):
    with pytest.raises(InputError, match=words) as refusal:
        protocol_of(GROUP, (old, new))
    assert "\n" not in str(refusal.value)


def test_a_scan_of_couplings_plays_every_condition_at_each():
    batches = schedule_of(protocol_of(GROUP, ('"10 kohm"', '["open", "20 kohm", "10 kohm"]')))
    points = [(batch.pairs[0].cross_ohm, batch.pairs[0].coupling) for batch in batches]
    assert points == [(None, 0), (2e4, 0.5), (1e4, 1)]
    assert len({step.key for batch in batches for step in batch.steps}) == 9
    assert len({batch.steps[0].drives[0].condition for batch in batches}) == 3


def test_a_scan_of_potentials_plays_every_condition_at_each():
    batches = schedule_of(protocol_of(GROUP, ('"1.1 V"', '["1.1 V", "1.2 V"]')))
    assert [step.potential_v for batch in batches for step in batch.steps] == [1.1] * 3 + [1.2] * 3


def test_each_condition_is_played_for_its_own_length():
    two = GROUP + GROUP.replace("1-4", "5-6")
    lengths = '"10 min"\nrepeats = 2\ntrial_for = { None = "2 min" }'
    steps = schedule_of(protocol_of(two, ('"10 min"', lengths)))[0].steps
    assert [step.measure_s for step in steps] == [120, 600, 600, 600, 600, 120]
    for step in steps:
        assert [drive.condition == "none" for drive in step.drives] == [step.measure_s == 120] * 2
