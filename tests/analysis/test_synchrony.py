import numpy as np
import pytest

from labsync.analysis.synchrony import measure_group, synchronized_stretches, synchrony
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
        measured = measure_group(currents[:, pair], noise[:, pair], rate_hz)
        assert measured.flags == (None, None)
        assert measured.r2_hilbert == pytest.approx(hidden_r2(e[:, pair], rate_hz), abs=0.01)


def test_without_the_noise_a_band_pass_keeps_common_noise_from_faking_synchrony():
    currents, _, e = record([("common", 0.05)], seconds=600, coupled=False)
    measured = measure_group(currents, None, 200.0)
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
    assert measure_group(spikes, quiet, 200.0).r2_hilbert > 0.53
    assert measure_group(spikes, quiet, 200.0).r2 == pytest.approx(0.5, abs=0.005)


def waves(hertz, seconds, offsets=0.0, rate_hz=50.0, peakedness=0.01):
    angles = 2 * np.pi * np.outer(np.arange(seconds * rate_hz) / rate_hz, hertz) + offsets
    currents = np.exp(peakedness * np.cos(angles))
    return measure_group(currents, 0 * currents, rate_hz)


@pytest.mark.parametrize("peakedness", [0.01, 3])
@pytest.mark.parametrize(("hertz", "seconds"), [(0.5, 300), (0.507, 60), (0.43, 24)])
def test_rescaling_does_no_harm_to_a_locked_pair_however_short(hertz, seconds, peakedness):
    found = waves([hertz, hertz], seconds, [0.3, 1.5], peakedness=peakedness)
    assert found.r2 == pytest.approx(np.cos(0.6) ** 2, abs=0.002 if seconds > 30 else 0.01)
    assert found.r2_by_method["peaks"] == pytest.approx(np.cos(0.6) ** 2, abs=0.004)
    assert not found.all_flags


def test_two_clusters_have_the_exact_r2_and_locking():
    found = waves([0.5, 0.5, 0.5, 0.6, 0.6], 208, [0, 0, np.pi, 0, 0])
    assert found.r2 == pytest.approx((1 + 4) / 25, abs=0.003)
    same = np.equal.outer(*[[0, 0, 0, 1, 1]] * 2)
    np.testing.assert_allclose(found.locking_matrix, same, atol=0.02)


@pytest.mark.parametrize(("beats", "doubted"), [(0.1, True), (0.7, True), (2.5, False)])
def test_a_part_of_a_beat_is_doubted(beats, doubted):
    flags = waves([0.5, 0.5 + beats / 300], 300).all_flags
    assert [(flag.kind, flag.leaves_out) for flag in flags] == [("too short", False)] * doubted
