import io

import numpy as np
import pytest
from nidaqmx.errors import Error
from nidaqmx.system import System

from labsync.base.errors import InputError
from labsync.cli.doctor_output import ask_for_dummy_cell
from labsync.engine.locks import holding_rig
from labsync.experiment.doctor.calibration import calibrated_profile, calibration_cautions
from labsync.experiment.doctor.doctor_program import doctor_steps
from labsync.experiment.doctor.examine import examine_rig
from labsync.experiment.doctor.timing_verdicts import judge_timing
from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.daq.timing import Timing
from tests.rig.emulation import SMALL, bench_for, bundled

#: What a busy computer can spoil.
BY_THE_CLOCK = ("Timing", "Margin", "Feedback")
FAULTS = {
    "swapped": [3, 4],
    "dead-input": 7,
    "reversed": 9,
    "wrong-gain": 10,
    "offset": 11,
    "noisy": 12,
    "crosstalk": [13, 14],
    "dead-output": 20,
}


def as_hardware(bench):
    server = f'[daq]\nserver = "{bench.emulator.address}"'
    return parse_profile(SMALL.replace("emulated", "nidaqmx") + server)


def test_it_names_each_fault_and_blames_no_sound_channel(tmp_path):
    with bench_for(bundled("emulated")) as bench:
        for kind, electrodes in FAULTS.items():
            bench.emulator.inject(kind, electrodes=electrodes)
        diagnosis = examine_rig(parse_profile(bench.text), out=tmp_path, watch_s=0.1)
        assert bench.is_safe()
    amiss = {one.name: one.detail for one in diagnosis.checks if one.status != "ok"}
    amiss = {name: detail for name, detail in amiss.items() if name not in BY_THE_CLOCK}
    assert not diagnosis.ok
    assert "E3 (Dev1/ao2, Dev2/ai2) and E4 (Dev1/ao3, Dev2/ai3) have their" in amiss["Wires"]
    assert amiss.pop("Wires").count("is dead") == 2
    assert {name: detail.split()[:2] for name, detail in amiss.items()} == {
        "Sign": ["Reversed:", "E9."],
        "Gain": ["E10", "reads"],
        "Offset": ["E11", "reads"],
        "Noise floor": ["E12", "has"],
        "Crosstalk": ["E14", "picks"],
    }
    rows = {one.electrode: one.findings for one in diagnosis.electrodes if one.status != "ok"}
    assert list(rows) == [3, 4, 7, 9, 10, 11, 12, 14, 20]
    assert (rows[3], rows[9]) == (("follows the output of E4",), ("is reversed",))
    assert diagnosis.emulated
    with pytest.raises(InputError, match="until this is mended: Wires, Crosstalk"):
        calibrated_profile(parse_profile(bench.text), diagnosis)
    channels = diagnosis.channels
    assert [one.electrode for one in channels if one.follows is None] == [7, 20]
    assert (channels[0].lag_samples, channels[24].lag_samples) == (0, 0)
    assert channels[9].gain == pytest.approx(1.25, abs=0.005)
    assert channels[0].noise_floor_a == pytest.approx(0.2e-6 / 8**0.5, rel=0.2)


def test_it_measures_mains_and_bandwidth_and_writes_what_the_potentiostat_really_does(tmp_path):
    untidy = """[emulator]
settling = "2 ms"
[emulator.inputs]
gain = ["1 mA/V", "0.8 mA/V", "1 mA/V", "1.1 mA/V"]
sign = [1, 1, -1, 1]
offset = ["0 A", "0 A", "30 uA", "-50 uA"]
"""
    hum = 'hum = [{ frequency = "50.05 Hz", level = "0.5 uA" }]\n[outputs]  # kept'
    profile = parse_profile(SMALL.replace("[outputs]", hum) + untidy)
    diagnosis = examine_rig(profile, out=tmp_path, watch_s=0.1)
    for channel in diagnosis.channels:
        assert channel.bandwidth_hz == pytest.approx(1 / (2 * np.pi * 2e-3), rel=0.03)
        assert channel.mains_hz == 50
        assert channel.mains_a == pytest.approx(channel.noise_floor_a, rel=0.05)
    text = calibrated_profile(profile, diagnosis)
    copy, truth = parse_profile(text).value, profile.value.emulator.inputs
    assert copy.inputs.gain == pytest.approx(truth.gain, rel=2e-3)
    assert copy.inputs.offset == pytest.approx(truth.offset, abs=0.2e-6)
    assert (copy.inputs.sign, copy.limits.max_current) == (truth.sign, pytest.approx(1.44e-3))
    assert "# kept" in text
    sign, limit = calibration_cautions(profile, diagnosis)
    assert ("E3" in sign, "1.44 mA" in limit) == (True, True)


@pytest.mark.parametrize(
    ("margin_s", "status", "words"),
    [
        (0.7, "ok", "700 ms of the 750 ms"),
        (0.1, "warning", '"1.3 s"'),
        (-0.55, "failed", '"2.6 s"'),
    ],
)
def test_a_small_margin_asks_for_twice_the_longest_stall(margin_s, status, words):
    timing = Timing(200, 2, 8, (3e-4,), 0.75 - margin_s, 4)
    _, margin, feedback = judge_timing(timing, margin_s, load_profile("usb").value)
    assert (margin.status, words in margin.detail) == (status, True)
    assert 'feedback_delay = "40 ms"' in feedback.detail


def test_ports_that_cannot_be_listed_do_not_keep_it_from_going_on(tmp_path, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: None.lacking)
    asked = []
    with bench_for() as bench:
        diagnosis = examine_rig(as_hardware(bench), out=tmp_path, confirm=asked.append)
    assert [one.name for one in diagnosis.checks if not one.ok] == ["Serial ports"]
    assert len(asked) == 1


def test_a_real_rig_gets_nothing_without_a_confirmation(tmp_path, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    asked = []
    with bench_for() as bench:
        diagnosis = examine_rig(as_hardware(bench), out=tmp_path, confirm=asked.append)
        state = bench.emulator.state()
    assert "0 V to 900 mV" in asked[0]
    assert (diagnosis.ok, diagnosis.checks[-1].status) == (True, "skipped")
    assert (state.samples, state.cell_on, state.tasks) == (0, False, [])
    assert not any(tmp_path.iterdir())


def test_a_rig_that_a_run_holds_is_not_touched(tmp_path):
    with bench_for() as bench, bench.streaming() as (rig, _):
        profile = as_hardware(bench)
        with holding_rig(profile.value):
            diagnosis = examine_rig(profile, out=tmp_path, confirm=lambda question: True)
        assert [one.name for one in diagnosis.checks] == ["Profile", "Rig", "Dummy cell"]
        assert "in use" in diagnosis.checks[1].detail
        assert rig.read(400).shape == (400, 4)


def test_its_steps_keep_within_the_limits_or_are_refused():
    profile = parse_profile(SMALL.replace('"0 V"', '"-1 V"')).value
    assert [step.potential_v for step in doctor_steps(profile, 100, 200)] == pytest.approx(
        [0, -0.045, -0.09]
    )
    with pytest.raises(InputError, match="Use larger ones"):
        doctor_steps(load_profile("pcie").value, 10, 200)


def test_the_command_passes_the_emulated_rig(cli):
    report = cli.json("doctor", "--rig", "emulated", "--watch", "0.1 s")
    assert report["ok"]
    assert {one["status"] for one in report["checks"] if one["name"] not in BY_THE_CLOCK} == {"ok"}
    assert (report["emulated"], report["timing"]["oversampling"]) == (True, 8)
    assert report["margin_s"] < 0.75
    assert [one["follows"] for one in report["channels"]] == list(range(1, 26))


def test_without_the_driver_it_says_what_to_install(tmp_path):
    try:
        System.local()
    except Error:
        diagnosis = examine_rig(load_profile("usb"), out=tmp_path, confirm=lambda question: True)
    else:
        pytest.skip("NI-DAQmx is installed")
    assert not diagnosis.ok
    assert "ni.com/downloads" in diagnosis.checks[1].detail
    assert diagnosis.checks[-1].status == "skipped"


def test_piped_text_confirms_no_dummy_cell(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    assert not ask_for_dummy_cell("Is it?")
