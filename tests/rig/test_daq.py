"""The NI back end through the real nidaqmx, with the failures that other labs have reported."""

import numpy as np
import pytest
from nidaqmx._grpc_interpreter import GrpcStubInterpreter
from nidaqmx._lib import wrapped_ndpointer

from labsync.protocol.steps import Pair
from labsync.rig.backends import load_profile, parse_profile, rig_class
from labsync.rig.contract import RigError, RigOptions, StreamBroken
from labsync.rig.hardware import HardwareRig
from tests.rig.emulation import (
    CDAQ,
    PLAIN,
    SMALL,
    DeviceClock,
    assert_ohmic,
    bench_for,
    bundled,
    queue,
    until,
)


@pytest.fixture
def bench():
    with bench_for() as bench:
        yield bench


def test_the_device_puts_out_exactly_what_was_written(bench):
    with bench.streaming() as (rig, potentials):
        assert_ohmic(rig.read(400), potentials)
    np.testing.assert_array_equal(bench.emulator.played()[0], potentials)


def test_the_emulated_cell_is_the_simulated_one_sample_for_sample():
    currents = []
    with bench_for(bundled("emulated")) as bench:
        for profile in (load_profile("simulated").value, parse_profile(bench.text).value):
            kind = rig_class(profile)
            with kind.provide(profile, RigOptions(seed=5, real_time=False)) as options:
                rig = kind(profile, options)
                rig.open()
                rig.prepare(200, 3000)
                assert rig.wire([Pair(1, (1, 2), 6900.0), Pair(2, (5, 20), 3000.0)])
                queue(rig, 3000, 1.1)
                rig.start()
                currents.append(rig.read(3000))
                rig.close()
    simulated, emulated = currents
    assert simulated[1000:].std() > 1e-5
    # The simulated device lags by one sample, and its outputs have no steps of 0.3 mV.
    np.testing.assert_allclose(emulated[:-1], simulated[1:], atol=1e-6)


@pytest.mark.parametrize("fault", ["partial-write", "short-read"])
def test_a_transfer_that_falls_short_is_completed(bench, fault):
    bench.emulator.inject(fault)
    with bench.streaming() as (rig, potentials):
        assert_ohmic(np.concatenate([rig.read(151), rig.read(249)]), potentials)


def test_a_write_that_finds_too_little_room_goes_on_where_it_stopped(monkeypatch):
    """The buffer holds 2000 rows, and this device's FIFO another 2047."""
    write, counts, played = GrpcStubInterpreter.write_analog_f64, [], []

    def while_playing(self, task, count, *more):
        counts.append(count)
        played.append(rig.read(300))
        return write(self, task, count, *more)

    one_device = PLAIN.replace("Dev2", "Dev1")
    with bench_for(one_device) as bench, bench.streaming(1000, 100) as (rig, first):
        monkeypatch.setattr(GrpcStubInterpreter, "write_analog_f64", while_playing)
        second = queue(rig, 4000, seed=1)
        played += [rig.read(100) for _ in range(50 - 3 * len(played))]
    assert counts == [4000, 2000, 353, 53]
    assert_ohmic(np.concatenate(played), np.concatenate([first, second]))


def test_strided_arrays_reach_the_driver_as_the_local_library_demands(bench, monkeypatch):
    demand = wrapped_ndpointer(dtype=np.float64, flags=("C", "W"))
    checked = []
    for name in ("write_analog_f64", "read_analog_f64"):

        def strict(*arguments, call=getattr(GrpcStubInterpreter, name)):  # noqa: B008
            checked.append(demand.from_param(arguments[-1]))
            return call(*arguments)

        monkeypatch.setattr(GrpcStubInterpreter, name, strict)
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (8, 200)).astype(np.float32).T[::2, ::2]
    bench.emulator.inject("partial-write")
    with bench.opened() as rig:
        rig.prepare(200, 100)
        rig.write(np.ones(100), noise)
        rig.start()
        assert_ohmic(rig.read(100), 1 + noise)
    assert len(checked) > 3


@pytest.mark.parametrize(("fault", "words"), [("underflow", "ran dry"), ("overrun", "overran")])
def test_a_broken_stream_says_why_and_can_be_started_anew(bench, fault, words):
    bench.emulator.inject(fault, after="0.5 s")
    with bench.streaming() as (rig, _):
        rig.read(99)
        with pytest.raises(StreamBroken, match=words):
            rig.read(100)
        assert rig.poll().backlog >= 0
        rig.stop()
        assert bench.emulator.state().cell_on
        rig.prepare(200, 400)
        potentials = queue(rig, 400, seed=1)
        rig.start()
        assert_ohmic(rig.read(400), potentials)


def test_an_input_that_falls_behind_overruns(bench):
    with bench.streaming(2000, 100) as (rig, _):
        rig.read(1500)
        queue(rig, 1500)
        rig._devices.stream._readers[0].task.in_stream.input_buf_size = 100
        with pytest.raises(StreamBroken, match=r"overran.*-200279"):
            rig.read(200)


def test_a_starved_output_stops_and_replays_nothing(bench):
    with bench.streaming(20, real_time=True) as (rig, potentials):
        until(lambda: not bench.emulator.state().streaming)
        with pytest.raises(StreamBroken, match=r"ran dry.*-200290"):
            queue(rig, 20)
    np.testing.assert_array_equal(bench.emulator.played()[0], potentials)


def test_output_and_input_cannot_drift_apart():
    with (
        bench_for(SMALL + '[emulator]\nclock_drift = "1 %"') as bench,
        bench.streaming(2000) as (rig, potentials),
    ):
        assert_ohmic(rig.read(2000), potentials)


def test_the_real_rate_is_the_one_that_the_timebase_allows(bench):
    with bench.opened() as rig:
        assert rig.prepare(300, 100).rate_hz == 100e6 / 333333


def test_gain_sign_and_offset_are_applied_to_each_channel(bench):
    """The emulator is wired with unit gains, so it shows the volts on the lines."""
    text = bench.text.replace(
        '"Dev1/ao0:3"',
        '"Dev1/ao0:3"\ngain = [1.0, 2.0, 1.0, 1.0]\nsign = [1, 1, -1, 1]\n'
        'offset = ["0 V", "0 V", "0 V", "0.25 V"]',
    ).replace(
        'gain = "1 mA/V"',
        'gain = ["3 mA/V", "1 mA/V", "1 mA/V", "1 mA/V"]\nsign = [1, -1, 1, 1]\n'
        'offset = ["0 A", "0 A", "0.1 mA", "0 A"]',
    )
    with bench.opened(text) as rig:
        rig.prepare(200, 10)
        rig.write(np.ones(10), np.zeros((10, 4)))
        rig.start()
        np.testing.assert_allclose(rig.read(10)[-1] * 1e3, [3, -0.5, -0.9, 0.75], atol=1e-3)
        assert bench.emulator.state().potentials_v == [1, 0.5, -1, 0.75]
        assert not rig.make_safe()
        assert bench.emulator.state().potentials_v == [0, 0, 0, -0.25]


def test_electrodes_spread_over_several_devices_share_one_clock():
    text = SMALL.replace('"Dev1/ao0:3"', '"Dev1/ao0, Dev3/ao1:0, Dev1/ao5"').replace(
        '"Dev2/ai0:3"', '["Dev4/ai7", "Dev2/ai0:1", "Dev4/ai2"]'
    )
    with bench_for(text) as bench, bench.streaming() as (rig, potentials):
        assert_ohmic(rig.read(400), potentials)
        assert not rig.make_safe()
        assert bench.is_safe()


def test_without_a_trigger_line_the_cure_is_named_and_works():
    wire = '[daq]\nclock_out = "/Dev1/PFI4"\nclock_in = "/Dev2/PFI0"\n'
    with bench_for(SMALL + wire) as bench:
        bench.emulator.inject("no-route")
        with bench.opened(bench.text.replace(wire, "")) as rig:
            with pytest.raises(RigError, match=r"RTSI.*clock_out"):
                rig.prepare(200, 100)
            assert not rig.make_safe()
        with bench.streaming() as (rig, potentials):
            assert_ohmic(rig.read(400), potentials)


@pytest.mark.parametrize("name", ["pcie", "cdaq", "usb"])
def test_the_bundled_profiles_stream_and_pass_inspection(name):
    with bench_for(bundled(name)) as bench:
        with bench.unopened() as rig:
            assert [check for check in rig.inspect() if check.status != "ok"] == []
        assert bench.emulator.played() == []
        with bench.streaming() as (rig, potentials):
            np.testing.assert_allclose(rig.read(400)[1:] * 1e3, potentials[1:], atol=4e-3)
            assert not rig.make_safe()
        assert bench.is_safe()


def test_the_nidaqmx_back_end_reaches_a_server_that_its_profile_names(bench):
    text = SMALL.replace("emulated", "nidaqmx") + f'[daq]\nserver = "{bench.emulator.address}"'
    bench.emulator.new_cell(0, real_time=False, dummy=True)
    rig = HardwareRig(parse_profile(text).value, RigOptions())
    assert rig.open()["devices"]["Dev1"].startswith("PCIe-6738")
    assert rig.prepare(200, 100).free_running
    potentials = queue(rig, 100)
    rig.start()
    assert_ohmic(rig.read(100), potentials)
    pairs = [Pair(1, (1, 2), 5000.0)]
    assert [rig.wire(wanted) for wanted in ([], [], pairs, pairs, [])] == [0, 1, 0, 1, 0]
    rig.close()


@pytest.mark.parametrize(
    ("old", "new", "check", "words"),
    [
        ("Dev2", "Dev9", "Inputs", "no device Dev9 (found: Dev1, Dev2)"),
        ("ao0:3", "ao30:33", "Outputs", "lacks Dev1/ao32, Dev1/ao33"),
        ('"2 V"', '"20 V"', "Inputs", "only ±10 V"),
        ("line0", "line7", "Cell switch", "no digital output Dev1/port0/line7"),
        ("[limits]", '[limits]\nmax_rate = "300 kHz"', "Inputs", "250 kHz on 4 channels"),
        ('ai0:3"\ngain = "1 mA/V"\nrange = "2 V"\nterminal = "rse',
         'ai6:9"\ngain = "1 mA/V"\nterminal = "differential', "Inputs", '"Dev2/ai0:3"'),
    ],
)  # fmt: skip
def test_inspection_names_what_the_devices_lack(bench, old, new, check, words):
    with bench.unopened(bench.text.replace(old, new)) as rig:
        failed = {one.name: one.detail for one in rig.inspect() if not one.ok}
    assert list(failed) == [check]
    assert words in failed[check]


def test_a_stopped_output_stays_on_until_it_is_made_safe(bench):
    with bench.streaming() as (rig, potentials):
        rig.read(100)
        rig.stop()
        assert bench.emulator.state().potentials_v == potentials[99].tolist()
        assert not rig.make_safe()
        state = bench.emulator.state()
    assert (state.potentials_v, state.cell_on, state.tasks) == ([0] * 4, False, [])


def test_another_process_makes_safe_what_a_dead_one_left_reserved(bench, monkeypatch):
    monkeypatch.setattr(GrpcStubInterpreter, "reset_device", lambda *_: pytest.fail("a reset"))
    with bench.streaming() as (dead, _), bench.unopened() as guardian:
        dead.read(100)
        assert not guardian.make_safe()
        assert bench.is_safe()
        assert bench.emulator.state().tasks == []


def test_a_switch_that_is_on_when_low_and_a_safe_potential_other_than_zero():
    with bench_for(SMALL + 'on = "low"\n[safe]\npotential = "0.3 V"') as bench:
        with bench.streaming() as (rig, potentials):
            assert_ohmic(rig.read(50), potentials)
            assert not rig.make_safe()
        state = bench.emulator.state()
    assert (state.potentials_v, state.cell_on) == ([0.3] * 4, False)


def test_another_programs_task_stops_a_run_but_not_the_safe_state(bench):
    bench.emulator.inject("reserved")
    with bench.unopened() as rig:
        with pytest.raises(RigError, match="Another program holds"):
            rig.open()
        assert not rig.make_safe()


def test_a_reset_does_not_leave_an_inverted_switch_on():
    with bench_for(SMALL + 'on = "low"') as bench, bench.unopened() as rig:
        bench.emulator.inject("reserved")
        assert not rig.make_safe()
        assert bench.is_safe()


def test_an_unplugged_device_is_fatal_and_its_safety_is_not_claimed(bench):
    bench.emulator.inject("unplugged", after="0.5 s")
    with bench.streaming() as (rig, _):
        with pytest.raises(RigError, match="device is gone") as caught:
            rig.read(200)
        assert not isinstance(caught.value, StreamBroken)
        switch, outputs = rig.make_safe()
        assert "switch on Dev1/port0/line0 may still be on" in switch
        assert "Dev1 may still hold" in outputs
        assert not bench.is_safe()
        bench.emulator.mend()
        assert not rig.make_safe()
        assert bench.is_safe()


def test_a_frozen_server_hangs_neither_a_read_nor_making_safe(bench, monkeypatch):
    monkeypatch.setattr("labsync.rig.hardware._CONFIRM_IN_A_RUN_S", 0.2)
    monkeypatch.setattr("labsync.rig.daq.stream._PATIENCE_S", 0.0)
    with bench.streaming() as (rig, _):
        bench.emulator.inject("frozen")
        with pytest.raises(StreamBroken, match="does not answer"):
            rig.read(1)
        assert "may still be on" in rig.make_safe()[0]
        bench.emulator.mend()
        until(bench.is_safe)


def test_the_watchdog_goes_safe_when_nobody_else_is_left(monkeypatch):
    clock = DeviceClock(monkeypatch)
    with bench_for(CDAQ) as bench:
        hasty = bench.text + '[daq]\nwatchdog_timeout = "2 s"'
        with bench.streaming(text=hasty) as (rig, _):
            assert rig._devices.watchdogs.guarded == {"cDAQ1": "outputs and cell switch"}
            rig.read(100)
            clock.now_s += 1.9
            assert not bench.is_safe()
            clock.now_s += 0.2
            assert bench.is_safe()
            with pytest.raises(RigError, match="watchdog"):
                rig.read(100)
            assert not rig.make_safe()
        with bench.streaming() as (rig, potentials):
            assert_ohmic(rig.read(100), potentials)


def test_a_device_that_guards_only_digital_lines_guards_the_switch():
    with bench_for(SMALL.replace("Dev2", "Dev1")) as bench, bench.unopened() as rig:
        assert rig.open()["watchdog"] == {"Dev1": "cell switch"}
