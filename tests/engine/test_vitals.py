"""Dying electrodes, among currents made here from a formula."""

import numpy as np
import pytest

from labsync.engine.vitals import Vitals
from labsync.storage.run_records import Samples

RATE = 200
TIME = np.arange(320 * RATE)[:, None] / RATE
RANDOM = np.random.default_rng(0)
HISS = 2e-7 * RANDOM.standard_normal((len(TIME), 4))
#: On and off by turns, as from trial to trial.
NOISE = 0.05 * RANDOM.standard_normal(HISS.shape) * (TIME // 45 % 2)
RESISTORS = 3e-4 + np.roll(NOISE, 1, axis=0) / 1000 + HISS


def oscillators(frequency_hz=0.45):
    return RESISTORS + 1.5e-4 * np.sin(2 * np.pi * frequency_hz * TIME + np.arange(4))


def events(currents, potential_v=1.1, used=range(4), block=40):
    vitals, found = Vitals(4, RATE), []
    vitals.use(used)
    arrays = [np.float32(a) for a in (potential_v + 0 * TIME[:, 0], NOISE, currents)]
    for start in range(0, len(TIME), block):
        found += vitals.watch(Samples(start, *(a[start : start + block] for a in arrays)))
    return [(event.kind, event.text, event.sample / RATE) for event in found]


@pytest.mark.parametrize("block", [40, 4000])
@pytest.mark.parametrize(
    ("corpse", "words"),
    [(HISS, "no current"), (0 * HISS + 2e-3, "stopped oscillating"), (RESISTORS, "stopped")],
    ids=["open", "railed", "steady"],
)
def test_a_death_is_reported_once_with_its_time(corpse, words, block):
    currents = oscillators()
    currents[100 * RATE :, 2] = corpse[100 * RATE :, 2]
    ((kind, text, at_s),) = events(currents, block=block)
    assert (kind, "Electrode 3" in text, words in text) == ("electrode", True, True)
    assert 99 < at_s < 111


@pytest.mark.parametrize("frequency_hz", [0.45, 3])
def test_an_electrode_that_never_lived_matters_only_if_it_is_used(frequency_hz):
    currents = oscillators(frequency_hz)
    currents[:, 0] = HISS[:, 0]
    assert [kind for kind, *_ in events(currents)] == ["electrode"]
    assert events(currents, used=[2, 3]) == []


def test_a_quiet_minute_is_no_death():
    quiet = (TIME > 100) & (TIME < 160)
    assert events(np.where(quiet, RESISTORS, oscillators())) == []


def test_an_electrode_may_come_back():
    currents = oscillators()
    currents[60 * RATE : 120 * RATE, 1] = 0
    assert [kind for kind, *_ in events(currents)] == ["electrode", "revival"]


@pytest.mark.parametrize("frequency_hz", [0.03, 0.1, 0.45, 3])
def test_living_electrodes_raise_no_alarm(frequency_hz):
    assert events(oscillators(frequency_hz)) == []


def test_neither_resistors_nor_a_change_of_potential_raise_an_alarm():
    assert events(RESISTORS) == []
    lowered = TIME > 100
    assert events(np.where(lowered, RESISTORS, oscillators()), 1.1 - 0.3 * lowered[:, 0]) == []
