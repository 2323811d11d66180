import numpy as np
import pytest

from labsync.analysis.synchrony import measure_pair, synchronized_stretches, synchrony
from tests.analysis.cell import hidden_r2, record

CASES = [("none", 0.0)] + [(c, v) for v in (0.025, 0.1) for c in ("common", "uncorrelated")]


@pytest.mark.parametrize(
    "options",
    [{}, {"coupled": False}, {"kind": "bursts"}, {"kind": 0.05}, {"rate_hz": 50.0}],
    ids=str,
)
def test_r2_from_currents_is_that_of_the_hidden_potentials(options):
    currents, noise, e = record(CASES, seconds=300, **options)
    rate_hz = options.get("rate_hz", 200.0)
    for k in range(len(CASES)):
        pair = slice(2 * k, 2 * k + 2)
        measured = measure_pair(currents[:, pair], noise[:, pair], rate_hz)
        assert measured.flags == (None, None)
        assert measured.r2_hilbert == pytest.approx(hidden_r2(e[:, pair], rate_hz), abs=0.01)


def test_without_the_noise_a_band_pass_keeps_common_noise_from_faking_synchrony():
    currents, _, e = record([("common", 0.05)], seconds=600, coupled=False)
    measured = measure_pair(currents, None, 200.0)
    assert measured.band_passed
    assert measured.r2 == pytest.approx(hidden_r2(e, 200.0), abs=0.02)
    assert hidden_r2(currents, 200.0) > measured.r2 + 0.1


def test_an_evenly_turning_phase_difference_has_the_exact_measures():
    measured = synchrony(np.linspace(0, 10 * np.pi, 100_001))
    assert measured.r2 == pytest.approx(0.5, abs=1e-4)
    assert measured.r_bar == pytest.approx(2 / np.pi, abs=1e-4)
    assert measured.synchronized_share == pytest.approx(0.25, abs=1e-3)
    assert measured.slips == 5
    np.testing.assert_allclose(measured.density, 1 / (2 * np.pi), rtol=0.01)


def test_slips_count_whole_turns_in_either_direction_but_not_wavering():
    corners = np.array([0, 0, 1.2, 0, 0, 2, 2, 0, 0]) * np.pi
    assert synchrony(np.interp(np.linspace(0, 8, 800), np.arange(9), corners)).slips == 2


def test_synchronized_stretches_start_and_stop_at_an_eighth_of_a_turn():
    time = np.linspace(0, 2, 2001)
    expected = [[0, 0.125], [0.875, 1.125], [1.875, 2]]
    np.testing.assert_allclose(synchronized_stretches(time, 2 * np.pi * time), expected, atol=2e-3)


def test_the_protophase_correction_removes_synchrony_that_is_only_the_waveform():
    angles = 2 * np.pi * np.outer(np.arange(80_000) / 200, [0.5, 0.61])
    spikes, quiet = np.exp(3 * np.cos(angles)), np.zeros(angles.shape)
    assert measure_pair(spikes, quiet, 200.0).r2_hilbert > 0.53
    assert measure_pair(spikes, quiet, 200.0).r2 == pytest.approx(0.5, abs=0.005)
