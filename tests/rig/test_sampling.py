"""When the inputs are read, what is averaged, and how late a write may be."""

import time

import numpy as np
import pytest
from scipy.signal import lfilter

from labsync.base.progress import no_progress
from labsync.rig.contract import RigError, StreamBroken
from labsync.rig.daq.timing import _AMPLE_LEAD_S
from labsync.rig.emulated.settling import Settling
from tests.rig.emulation import CDAQ, PLAIN, SMALL, assert_ohmic, bench_for, bundled, queue, until


def share_of_each_lag(text, fault=None):
    """By lag and electrode."""
    with bench_for(text) as bench:
        if fault:
            bench.emulator.inject(fault)
        with bench.streaming(600) as (rig, potentials):
            volts = rig.read(600) * 1e3
    return np.transpose(
        [
            np.linalg.lstsq(np.column_stack([one[1:], one[:-1]]), read[1:])[0]
            for one, read in zip(potentials.T, volts.T, strict=True)
        ]
    )


@pytest.mark.parametrize("name", ["pcie", "cdaq"])
@pytest.mark.parametrize(("key", "late"), [("", 0.015), ("oversampling = 1\n", 0.001)])
def test_every_input_answers_its_own_sample(name, key, late):
    now, before = share_of_each_lag(bundled(name).replace("terminal =", f"{key}terminal ="))
    assert abs(now - 1).max() < late
    assert abs(before).max() < late


def test_a_device_that_takes_no_delay_still_streams_and_shows_why_one_is_wanted():
    text = bundled("pcie").replace("terminal =", "oversampling = 1\nterminal =")
    _, before = share_of_each_lag(text, "no-delay")
    assert before == pytest.approx(np.exp(-np.arange(25) * 40e-6 / 100e-6), abs=0.002)


def test_the_settling_is_that_of_a_first_order_filter_in_blocks_of_any_size():
    goals, settling = np.random.default_rng(0).standard_normal((300, 2)), Settling(0.02, 2)
    after_s = np.array([1e-3, 4e-3])
    seen = np.concatenate([settling.at(rows, 5e-3, after_s) for rows in np.split(goals, [1, 8])])
    left = np.exp(-1e-3 / 0.02)
    fine = lfilter([1 - left], [1, -left], goals.repeat(5, axis=0), axis=0)
    np.testing.assert_allclose(seen, np.column_stack([fine[::5, 0], fine[3::5, 1]]), atol=1e-8)


def test_averaging_keeps_a_mains_harmonic_from_aliasing_into_the_oscillations_band():
    """The fourth harmonic of 50.125 Hz shows at 0.5 Hz."""
    hum = 'measurement_noise = "0 A"\nhum = [{ frequency = "200.5 Hz", level = "50 uA" }]'
    levels = []
    for text in (PLAIN, SMALL):
        text = text.replace('measurement_noise = "0 A"', hum)
        with bench_for(text) as bench, bench.opened() as rig:
            rig.prepare(200, 801)
            rig.write(np.ones(801), np.zeros((801, 4)))
            rig.start()
            levels.append(rig.read(801)[1:].std(axis=0).mean())
    assert levels[0] > 20e-6
    exact = np.sin(np.pi * 200.5 / 200) / 8 / np.sin(np.pi * 200.5 / 1600)
    assert levels[1] / levels[0] == pytest.approx(abs(exact), rel=0.1)


@pytest.mark.parametrize(
    ("name", "rate_hz", "factor"),
    [("pcie", 200, 8), ("cdaq", 200, 8), ("pcie", 300, 7), ("pcie", 2000, 1), ("usb", 2000, 8)],
)
def test_it_oversamples_as_far_as_the_scan_and_the_timebase_allow(name, rate_hz, factor):
    with bench_for(bundled(name)) as bench, bench.opened() as rig:
        timebase_hz = 80e6 if name == "cdaq" else 100e6
        assert rig.prepare(rate_hz, 100).rate_hz == timebase_hz / round(timebase_hz / rate_hz)
        assert rig._devices.stream.oversampling == factor


@pytest.mark.parametrize(
    ("text", "lead", "holds"), [(PLAIN, 150, 0), (PLAIN, 300, 1), (SMALL, 150, 1)]
)
def test_bursts_need_a_longer_lead_unless_oversampling_shortens_them(text, lead, holds):
    with (
        bench_for(text + "[emulator]\nburst = 256") as bench,
        bench.streaming(lead) as (rig, first),
    ):
        written, read = [first], []
        try:
            for seed in range(12):
                written.append(queue(rig, 50, seed=seed))
                read.append(rig.read(50))
        except StreamBroken:
            assert not holds
        else:
            assert holds
            assert_ohmic(np.concatenate(read), np.concatenate(written))


@pytest.mark.parametrize(("text", "delay"), [(SMALL, 1), (SMALL, 2), (CDAQ, 5)])
def test_feedback_comes_back_after_exactly_its_delay(text, delay):
    """Each output is the input of `delay` samples before plus 10 mV, which makes a staircase."""
    with bench_for(text) as bench, bench.opened() as rig:
        rig.prepare_feedback(200, delay)
        rig.write(np.zeros(delay), np.zeros((delay, 4)))
        rig.start()
        read = []
        for _ in range(30):
            read.append(rig.read(1)[0] * 1e3)
            rig.write(np.full(1, 0.01), read[-1][None])
    np.testing.assert_allclose(np.transpose(read), [0.01 * (np.arange(30) // delay)] * 4, atol=4e-3)


@pytest.mark.parametrize("delay", [1, 4])
def test_a_late_answer_breaks_the_stream_and_never_lengthens_the_delay(delay):
    with bench_for() as bench, bench.opened(real_time=True) as rig:
        rig.prepare_feedback(20, delay)
        queue(rig, delay)
        rig.start()
        with pytest.raises(StreamBroken):  # noqa: PT012
            rig.read(1)
            state, first = bench.emulator.state, bench.emulator.state().samples
            until(lambda: state().samples > first + delay or not state().streaming)
            queue(rig, 1)
            rig.read(1)


def test_a_buffered_device_refuses_a_delay_of_one_sample():
    with (
        bench_for(CDAQ) as bench,
        bench.opened() as rig,
        pytest.raises(RigError, match="Use a longer delay"),
    ):
        rig.prepare_feedback(200, 1)


def test_the_timing_that_is_measured_shows_a_burst_and_applies_nothing():
    text = CDAQ.replace('"rse"', '"rse"\noversampling = 1') + "[emulator]\nburst = 20"
    with bench_for(text) as bench, bench.unopened() as rig:
        started = time.monotonic()
        timing = rig.measure_timing(200, 0.3, no_progress)
        assert 19 / 200 <= timing.longest_stall_s < min(time.monotonic() - started, _AMPLE_LEAD_S)
        assert (timing.feedback_samples or np.inf) > 19
        assert not np.concatenate(bench.emulator.played()).any()
        assert bench.is_safe()
