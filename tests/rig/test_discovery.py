import nidaqmx
import pytest

from labsync.rig.backends import parse_profile
from labsync.rig.discovery import find_hardware
from labsync.rig.visa import inventory
from tests.rig.emulation import bench_for, bundled


@pytest.fixture(autouse=True)
def no_real_buses(monkeypatch):
    monkeypatch.setattr(inventory, "bus_instruments", lambda: ["GPIB0::24::INSTR"])


def test_it_lists_an_emulators_devices_with_their_channels():
    with bench_for(bundled("emulated")) as bench:
        found = find_hardware(parse_profile(bench.text).value)
    outputs, inputs = found.devices
    assert (found.emulated, found.problems) == (True, ())
    assert (len(outputs.outputs), outputs.inputs, outputs.terminals[0]) == (32, (), "/Dev1/PFI0")
    assert (inputs.inputs[-1], inputs.input_ranges_v[-1]) == ("Dev2/ai31", 10)
    assert [one.resource for one in found.instruments] == ["ASRL3::INSTR", "ASRL4::INSTR"]


def test_a_device_out_of_reach_hides_no_other(monkeypatch):
    def describe(device):
        if device.name == "Dev1":
            raise nidaqmx.DaqError("", -201390)
        return device.product_type

    monkeypatch.setattr("labsync.rig.daq.inventory.describe", describe)
    with bench_for(bundled("emulated")) as bench:
        found = find_hardware(parse_profile(bench.text).value)
    assert [device.name for device in found.devices] == ["Dev2"]
    assert found.problems[0].startswith("Dev1: The network connection")


def test_a_listing_that_fails_hides_no_other(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: None.lacking)
    with bench_for(bundled("cdaq")) as bench:
        found = find_hardware(server=bench.emulator.address)
    assert len(found.devices) == 5
    assert [(one.resource, one.library) for one in found.instruments] == [
        ("GPIB0::24::INSTR", "@ivi")
    ]
    assert [problem.split(":")[0] for problem in found.problems] == ["Serial ports"]
