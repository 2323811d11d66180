"""What guards the cell when the computer stops, and what the doctor says of it."""

import nidaqmx
import pytest
from nidaqmx._grpc_interpreter import GrpcStubInterpreter

from labsync.rig.contract import RigError, StreamBroken
from labsync.rig.daq.errors import explain
from labsync.rig.emulated.daq import Daq
from labsync.rig.hardware import HardwareRig
from tests.rig.emulation import CDAQ, SMALL, DeviceClock, bench_for, bundled


def inspected(bench, text=None):
    with bench.unopened(text) as rig:
        return {check.name: check for check in rig.inspect()}


def test_the_doctor_says_what_is_guarded_and_what_cannot_be():
    with bench_for(bundled("pcie")) as bench:
        check = inspected(bench)["Watchdog"]
        assert bench.emulator.state().tasks == []
    assert check.status == "ok"
    assert "Dev2 guards the cell switch" in check.detail
    assert "nothing guards the outputs of Dev1" in check.detail


def test_a_refused_watchdog_fails_the_doctor_warns_in_a_run_and_still_guards_the_rest():
    with bench_for(CDAQ) as bench:
        bench.emulator.inject("watchdog-refused")
        check = inspected(bench)["Watchdog"]
        assert check.status == "failed"
        assert "refused to guard the cell switch of cDAQ1" in check.detail
        assert inspected(bench, bench.text + "[daq]\nwatchdog = false")["Watchdog"].ok
        with bench.unopened() as rig:
            assert rig.open()["watchdog"] == {"cDAQ1": "outputs"}
            assert "-201481" in rig.poll().warnings[0]


def test_after_an_expiry_the_doctor_names_the_cure_and_it_works(monkeypatch):
    clock = DeviceClock(monkeypatch)
    with bench_for(CDAQ) as bench:
        with bench.streaming():
            clock.now_s += 11
            assert bench.is_safe()
        with bench.unopened() as rig:
            rig._devices.driver.clear_left_over("watchdog", ["cDAQ1Mod1"])
        failed = [check for check in inspected(bench).values() if not check.ok]
        assert failed
        assert all("`labsync safe`" in check.detail for check in failed)
        with bench.unopened() as rig:
            assert not rig.make_safe()
        assert all(check.ok for check in inspected(bench).values())


def test_setting_up_a_stream_slowly_does_not_starve_the_watchdog(monkeypatch):
    clock, channel = DeviceClock(monkeypatch), Daq.channel

    def slowly(*arguments):
        clock.now_s += 4
        return channel(*arguments)

    monkeypatch.setattr("labsync.rig.daq.watchdogs._FEED_EVERY_S", 0)
    with bench_for(CDAQ) as bench, bench.opened() as rig:
        monkeypatch.setattr(Daq, "channel", slowly)
        rig.prepare(200, 400)
    assert clock.now_s > 3 * rig.profile.daq.watchdog_timeout


def test_a_switch_that_a_reset_turns_on_fails_the_doctor_and_warns_in_a_run():
    with bench_for(SMALL + 'on = "low"\n') as bench:
        assert "after a reset" in inspected(bench)["Cell switch"].detail
        with bench.opened() as rig:
            assert "after a reset" in rig.poll().warnings[0]
        declared = bench.text.replace('on = "low"', 'on = "low"\nidles_high = true')
        assert inspected(bench, declared)["Cell switch"].ok


def test_such_a_switch_goes_off_again_before_anything_else_after_a_reset(monkeypatch):
    write, cell_on = GrpcStubInterpreter.write_analog_f64, []

    def spy(*arguments):
        cell_on.append(bench.emulator.state().cell_on)
        return write(*arguments)

    monkeypatch.setattr(GrpcStubInterpreter, "write_analog_f64", spy)
    with bench_for(SMALL + 'on = "low"') as bench, bench.unopened() as rig:
        bench.emulator.inject("reserved")
        assert not rig.make_safe()
    assert set(cell_on) == {False}


def test_differential_inputs_that_do_not_exist_are_replaced_by_a_list_that_works():
    text = bundled("pcie").replace('"nrse"', '"differential"')
    wide = (
        text.replace("= 25", "= 33").replace("ai0:24", "ai0:32").replace("o0:24", "o0:31,Dev3/ao0")
    )
    with bench_for(wide) as bench:
        channels = inspected(bench, bench.emulator.point(text))["Inputs"].detail.split('"')[1]
        assert channels.replace("Dev2/ai", "").replace(" ", "") == "0:7,16:23,32:39,48"
        mended = bench.emulator.point(text.replace("Dev2/ai0:24", channels))
        assert all(check.ok for check in inspected(bench, mended).values())


def test_a_probe_that_fails_is_one_failed_check(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: None.lacking)
    with bench_for() as bench, bench.unopened() as emulated:
        rig = HardwareRig(emulated.profile, emulated.options)
        checks = rig.inspect()
        rig.close()
    assert [check.name for check in checks if not check.ok] == ["Serial ports"]
    assert "Sample clock" in [check.name for check in checks]


@pytest.mark.parametrize("code", [-200291, -200019, -200222, -200283, -200613, -200714])
def test_lost_samples_let_the_stream_start_anew(code):
    assert isinstance(explain(nidaqmx.DaqError("", code)), StreamBroken)


@pytest.mark.parametrize("code", [-201388, -201390, -201420])
def test_a_network_chassis_that_is_out_of_reach_is_explained(code):
    error = explain(nidaqmx.DaqError("", code))
    assert (type(error), "chassis" in str(error)) == (RigError, True)
