"""Behind an imperfect rig R² is right, or a flag says what is wrong."""

import numpy as np
import pytest
from scipy import signal

from labsync.analysis.channels import PhaseStream, channel_phases
from labsync.analysis.synchrony import group_measures, measure_group
from tests.analysis.imperfect_rig import Cell, Inputs, record, true_r2

NOISES = ("uncorrelated", "common")


def kinds(measures):
    return {(flag.kind, flag.leaves_out) for flag in measures.all_flags}


@pytest.mark.parametrize(
    ("cell", "inputs", "cleaning"),
    [
        (Cell(), Inputs(lags=(1, 9)), "subtracted"),
        (Cell(), Inputs(hum_a=28e-6, spikes_a=5e-5, floor_a=1.7e-6), "subtracted"),
        (Cell(), Inputs(baseline_a=1.2e-5), "subtracted"),
        (Cell(), Inputs(follower=(80, 8)), "subtracted"),
        (Cell(), Inputs(follower=(20, 8)), "subtracted"),
        (Cell(), Inputs(follower=(5, 4)), "subtracted"),
        (Cell(), Inputs(clock_ppm=20), "followed"),
        (Cell(), Inputs(clock_ppm=-100, follower=(50, 1), hum_a=5e-6), "followed"),
        (Cell(potentiostat=(10, 2)), Inputs(follower=(10, 2)), "subtracted"),
        (Cell(potentiostat=(10, 2)), Inputs(follower=(10, 2), clock_ppm=100), "followed"),
        (Cell(potential=(15, 15)), Inputs(floor_a=1e-6), "subtracted"),
    ],
)
def test_what_can_be_cleaned_is_and_gets_no_flag(cell, inputs, cleaning):
    for condition in NOISES:
        currents, noise, e = record(condition, 0.05, cell, inputs)
        found = measure_group(currents, noise, 200.0)
        assert found.r2 == pytest.approx(true_r2(e), abs=0.005)
        assert not found.all_flags
        assert found.noise_amplitude == pytest.approx(0.05, rel=0.02)
        assert found.noise_correlation == pytest.approx(float(condition == "common"), abs=0.02)
        for quality in found.qualities:
            assert (quality.cleaning, quality.noise_left < 0.06) == (cleaning, True)
            assert quality.gain == pytest.approx(1e-3, rel=0.05)
            assert quality.drift_ppm == pytest.approx(inputs.clock_ppm, abs=15)


@pytest.mark.parametrize(
    ("spoil", "flags", "within"),
    [
        (lambda noise: np.roll(noise, 200, axis=0), set(), 0.003),
        (lambda noise: noise[:, ::-1], {("wrong noise", False)}, 0.003),
        (lambda noise: 0 * noise + 1.1, {("noise left", False)}, 0.03),
        (lambda noise: noise[::-1], {("noise left", False)}, 0.03),
    ],
    ids=["1 s late", "swapped", "the set point", "of another trial"],
)
def test_a_wrong_noise_column_is_set_right_or_done_without(spoil, flags, within):
    currents, noise, e = record("uncorrelated")
    found = measure_group(currents, spoil(noise), 200.0)
    assert kinds(found) == flags
    assert found.band_passed == (("noise left", False) in flags)
    assert found.r2 == pytest.approx(true_r2(e), abs=within)


@pytest.mark.parametrize(
    ("kind", "where", "value"),
    [("noise left", 1, 0.0), ("clipped", 0, 2e-3), ("not finite", 0, np.nan), ("flat", 0, 3e-4)],
)
def test_only_the_bad_part_of_a_trial_is_left_out(kind, where, value):
    *samples, e = record("common")
    samples[where][48_000:, 1] = value + (kind == "flat") * 1e-7 * samples[1][48_000:, 0][::-1]
    phases = channel_phases(*samples, 200.0)
    found = group_measures(phases)
    assert kinds(found) == {(kind, False)}
    assert 0.7 < found.used_share < 0.8
    stop = round(200 * phases.time_s[phases.used][-1])
    assert found.r2_hilbert == pytest.approx(true_r2(e[: stop + 800], even=False), abs=0.005)
    assert found.r2 == pytest.approx(found.r2_hilbert, abs=0.015)


@pytest.mark.parametrize("condition", NOISES)
@pytest.mark.parametrize(
    ("kind", "volts", "cell", "inputs", "sign"),
    [
        ("inverted", 0.05, Cell(), Inputs(), [1, -1]),
        ("lags differ", 0.05, Cell(), Inputs(lags=(1, 100)), 1),
        ("clipped", 0.1, Cell(), Inputs(railed=0.18), 1),
        ("clipped", 0.1, Cell(), Inputs(railed=0.1, floor_a=1.5e-6), 1),
        ("ringing", 0.05, Cell(potential=(9.5, 9.5)), Inputs(), 1),
    ],
)
def test_what_cannot_be_mended_is_left_out(condition, kind, volts, cell, inputs, sign):
    currents, noise, _ = record(condition, volts, cell, inputs)
    assert (kind, True) in kinds(measure_group(currents * sign, noise, 200.0))


@pytest.mark.parametrize(
    ("volts", "cell", "inputs"),
    [
        (0.1, Cell(potentiostat=(10, 2), rate_hz=800), Inputs(follower=(10, 2))),
        (0.025, Cell(rate_hz=50), Inputs(clock_ppm=100)),
    ],
)
def test_other_rates_are_cleaned_as_well(volts, cell, inputs):
    currents, noise, e = record("common", volts, cell, inputs, seconds=200)
    found = measure_group(currents, noise, cell.rate_hz)
    assert not found.all_flags
    assert found.r2 == pytest.approx(true_r2(e, rate_hz=cell.rate_hz), abs=0.005)


@pytest.mark.parametrize(
    ("kind", "start", "change"),
    [
        ("crosstalk", 0, lambda first, second: second + 0.04 * first),
        ("lags differ", 0, lambda _, second: second - second.mean()),
        ("lags differ", 30_000, lambda _, second: np.roll(second, -40)),
        ("inverted", 45_000, lambda _, second: 2 * second.mean() - second),
        ("flat", 45_000, lambda _, second: 2e-5 + np.random.default_rng(0).normal(0, 1e-6, 60_000)),
    ],
    ids=["crosstalk", "AC coupled", "lost samples", "inverted later", "dead later"],
)
def test_a_fault_of_one_input_is_doubted_by_its_name(kind, start, change):
    currents, noise, _ = record("uncorrelated")
    currents[start:, 1] = change(*currents.T)[start:]
    assert kinds(measure_group(currents, noise, 200.0)) == {(kind, False)}


@pytest.mark.parametrize("condition", NOISES)
@pytest.mark.parametrize("corner_hz", [0.15, 0.3, 1.0])
@pytest.mark.parametrize("where", [0, 1], ids=["currents", "noise"])
def test_inputs_that_are_all_ac_coupled_are_doubted(where, corner_hz, condition):
    *samples, _ = record(condition)
    high_pass = signal.butter(1, corner_hz, "high", fs=200, output="sos")
    samples[where] = signal.sosfilt(high_pass, samples[where] - samples[where].mean(axis=0), axis=0)
    assert ("noise left", False) in kinds(measure_group(*samples, 200.0))


@pytest.mark.parametrize("potential", [10.85, 15])
def test_currents_whose_means_were_subtracted_are_not(potential):
    currents, noise, _ = record("common", cell=Cell(potential=(potential, potential)))
    assert not measure_group(currents - currents.mean(axis=0), noise, 200.0).all_flags


@pytest.mark.parametrize("condition", NOISES)
@pytest.mark.parametrize("folded_hz", [0.36, 0.62, 1.2])
def test_hum_folded_down_beside_the_oscillation_is_named(folded_hz, condition):
    currents, noise, _ = record(condition, inputs=Inputs(hum_a=6e-6, hum_hz=200 - folded_hz))
    flags = measure_group(currents, noise, 200.0).all_flags
    assert any(f"interference at {folded_hz} Hz" in flag.text for flag in flags)


def test_an_amplifier_hardly_faster_than_the_oscillation_is_doubted():
    currents, noise, _ = record("common", 0.1, inputs=Inputs(follower=(1, 1)))
    assert kinds(measure_group(currents, noise, 200.0)) == {("noise left", False)}


@pytest.mark.parametrize(
    "baseline_a", [lambda s: 2e-5 * (s > 120), lambda s: 7e-6 * np.sin(s / 7)], ids=["step", "wave"]
)
def test_a_wandering_baseline_is_followed(baseline_a):
    currents, noise, e = record("common")
    found = measure_group(currents + baseline_a(np.arange(60_000)[:, None] / 200), noise, 200.0)
    assert found.r2 == pytest.approx(true_r2(e, centred=True), abs=0.005)


def test_a_trial_without_noise_borrows_its_lags():
    inputs = Inputs(lags=(1, 9))
    driven = measure_group(*record("common", inputs=inputs)[:2], 200.0)
    lags_s = [quality.lag_s for quality in driven.qualities]
    currents, noise, e = record("none", inputs=inputs)
    stream = PhaseStream(200.0)
    stream.add(currents, noise, (0, 1))
    assert abs(group_measures(stream.finish()).r2 - true_r2(e)) > 0.008
    assert group_measures(stream.finish(lags_s=lags_s)).r2 == pytest.approx(true_r2(e), abs=0.003)


@pytest.mark.parametrize("condition", ["none", *NOISES])
def test_a_peaked_waveform_keeps_turning_while_coupling_damps_it(condition):
    currents, noise, e = record(condition, inputs=Inputs(peakedness=1.4))
    found = measure_group(currents, noise, 200.0)
    assert not found.all_flags
    assert found.frequencies_hz == pytest.approx([0.51, 0.51], abs=0.012)
    assert found.r2 == pytest.approx(true_r2(e, centred=True), abs=0.005)
