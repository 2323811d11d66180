import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from labsync.analysis.locking import Probe, bracket, judge_locking, nearest_standard, next_resistor


def search(behaviour):
    probes = []
    while ohm := next_resistor(probes, 10e3):
        probes.append(Probe(ohm, behaviour(ohm)))
    return probes


@given(st.floats(2.1, 6.9))
def test_neighbouring_resistors_enclose_any_threshold(exponent):
    critical = 10**exponent
    probes = search(lambda ohm: "locked" if ohm < critical else "slipping")
    tight, loose = bracket(probes)
    assert tight.ohm < critical <= loose.ohm < 1.16 * tight.ohm
    assert len(probes) <= (5 if 4.7e3 < critical < 22e3 else 10)


def test_antiphase_is_too_weak_and_quenching_too_strong():
    def behaviour(ohm):
        return "antiphase" if ohm > 8e3 else "locked" if ohm > 5e3 else "not oscillating"

    assert [probe.ohm for probe in bracket(search(behaviour))] == [7500, 8200]


@pytest.mark.parametrize("verdict", ["locked", "slipping"])
def test_the_search_ends_where_there_is_no_threshold(verdict):
    probes = search(lambda ohm: verdict)
    assert None in bracket(probes)
    assert len(probes) <= 6


@pytest.mark.parametrize("coupling", [0.3, 0.9, 1.05, 3])
def test_an_adler_pair_slips_at_its_known_rate(coupling):
    times = np.arange(20, 400, 0.1)
    adler = solve_ivp(lambda _, x: 1 - coupling * np.sin(x), (0, 400), [3], t_eval=times, rtol=1e-7)
    probe = judge_locking(1e3, adler.y[0], 10)
    assert probe.verdict == ("slipping" if coupling < 1 else "locked")
    exact = math.sqrt(max(1 - coupling**2, 0)) / math.tau
    assert probe.slips_per_s == pytest.approx(exact, rel=0.03)


def test_a_swinging_lag_is_no_slip():
    swing = np.sin(np.linspace(0, 60, 999))
    assert judge_locking(1e3, 1 + swing, 10).verdict == "locked"
    assert judge_locking(1e3, 3 + swing, 10).verdict == "antiphase"


def test_standard_resistors():
    assert [nearest_standard(ohm) for ohm in (6926, 9600, 1e4, 47.4)] == [6800, 1e4, 1e4, 47]
