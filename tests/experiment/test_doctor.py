import io

import pytest
from nidaqmx.errors import Error
from nidaqmx.system import System

from labsync.base.errors import InputError
from labsync.cli.doctor_output import ask_for_dummy_cell
from labsync.engine.locks import holding_rig
from labsync.experiment.doctor.doctor_program import doctor_steps
from labsync.experiment.doctor.examine import examine_rig
from labsync.rig.backends import load_profile, parse_profile
from tests.rig.emulation import SMALL, bench_for, bundled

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
        diagnosis = examine_rig(parse_profile(bench.text), out=tmp_path)
        assert bench.is_safe()
    amiss = {one.name: one.detail for one in diagnosis.checks if one.status != "ok"}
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
    channels = diagnosis.channels
    assert [one.electrode for one in channels if one.follows is None] == [7, 20]
    assert (channels[0].lag_samples, channels[24].lag_samples) == (1, 0)
    assert channels[9].gain == pytest.approx(1.25, abs=0.005)
    assert channels[0].noise_floor_a == pytest.approx(0.2e-6, rel=0.2)


def test_a_real_rig_gets_nothing_without_a_confirmation(tmp_path):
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
    report = cli.json("doctor", "--rig", "emulated")
    assert report["ok"]
    assert {check["status"] for check in report["checks"]} == {"ok"}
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
