"""The emulator is as strict as hardware: each trap springs on a client that walks into it."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing

import nidaqmx
import numpy as np
import psutil
import pytest
from nidaqmx.constants import AcquisitionType, RegenerationMode, TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from labsync.rig.daq.driver import Driver
from labsync.rig.emulated.client import Emulator
from tests.rig.emulation import SMALL, bench_for, until

RAMP = np.tile(np.arange(1000) / 1000, (2, 1))


class Client:
    def __init__(self, emulator, stack):
        self.emulator, self.stack = emulator, stack
        self.driver = stack.enter_context(closing(Driver(emulator.address)))
        emulator.new_cell(0, real_time=False, dummy=True)

    def task(self):
        return self.stack.enter_context(self.driver.brief_task())

    def output(self, data=RAMP):
        task = self.task()
        for line in (0, 1):
            task.ao_channels.add_ao_voltage_chan(f"Dev1/ao{line}", min_val=-2, max_val=2)
        task.timing.cfg_samp_clk_timing(200, sample_mode=AcquisitionType.CONTINUOUS)
        if data is not None:
            AnalogMultiChannelWriter(task.out_stream).write_many_sample(data)
        return task

    def input(self, clock="/Dev1/ao/SampleClock"):
        task = self.task()
        task.ai_channels.add_ai_voltage_chan("Dev2/ai0", "", TerminalConfiguration.RSE, -2, 2)
        task.timing.cfg_samp_clk_timing(200, clock, samps_per_chan=5000)
        task.start()
        return task

    def read(self, task, samples):
        data = np.empty((1, samples))
        AnalogMultiChannelReader(task.in_stream).read_many_sample(data, samples)
        return data[0]


@pytest.fixture
def client():
    text = SMALL[: SMALL.index("[cell_switch]")] + '[emulator]\nclock_drift = "1 %"'
    with bench_for(text) as bench, ExitStack() as stack:
        yield Client(bench.emulator, stack)


def test_an_input_on_its_own_clock_drifts(client):
    output, own = client.output(), client.input(clock="")
    output.start()
    assert client.read(own, 901)[900] == pytest.approx(0.908, abs=2e-4)


def test_regeneration_replays_old_samples_without_an_error(client):
    output, follower = client.output(), client.input()
    output.start()
    assert client.read(follower, 1502)[1501] == pytest.approx(0.5, abs=2e-4)


def test_the_fifo_takes_stale_samples_long_before_they_are_due(client):
    output, follower = client.output(), client.input()
    output.start()
    client.read(follower, 10)
    # In good time for sample 1000, but the FIFO is full of replays by now.
    AnalogMultiChannelWriter(output.out_stream).write_many_sample(np.full((2, 10), 1.5))
    assert client.read(follower, 3000).max() < 1


def test_the_outputs_have_sixteen_bits(client):
    output, follower = client.output(RAMP / 1000), client.input()
    output.start()
    levels = np.unique(client.read(follower, 1000).round(4))
    assert levels.tolist() == [0, 0.0003, 0.0006, 0.0009]


def test_an_output_holds_its_value_through_a_stop_and_a_reset(client):
    output, follower = client.output(), client.input()
    output.start()
    client.read(follower, 501)
    output.stop()
    client.driver.device("Dev1").reset_device()
    assert client.emulator.state().potentials_v == [0.5, 0.5, 0, 0]


def _run_dry(client):
    output, follower = client.output(), client.input()
    output.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
    output.start()
    client.read(follower, 1001)


def _two_outputs(client):
    client.output().start()
    client.output().start()


def _wrong_width(client):
    writer = AnalogMultiChannelWriter(client.output().out_stream)
    writer.verify_array_shape = False
    writer.write_many_sample(np.zeros((3, 10)))


@pytest.mark.parametrize(
    ("code", "blunder"),
    [
        (-200220, lambda client: client.task().ao_channels.add_ao_voltage_chan("Dev9/ao0")),
        (-200170, lambda client: client.task().ai_channels.add_ai_voltage_chan("Dev1/ai0")),
        (-200462, lambda client: client.output(None).start()),
        (-200561, lambda client: client.output(RAMP * 3)),
        (
            -200292,
            lambda client: AnalogMultiChannelWriter(client.output().out_stream).write_many_sample(
                RAMP
            ),
        ),
        (-89120, lambda client: client.input("/Dev1/ao/Clock")),
        (-200524, _wrong_width),
        (-200284, _run_dry),
        (-50103, _two_outputs),
    ],
)
def test_a_blunder_gets_its_real_error_code(client, code, blunder):
    with pytest.raises(nidaqmx.DaqError) as caught:
        blunder(client)
    assert caught.value.error_code == code


PARENT = """
import sys
from labsync.rig.backends import load_profile
from labsync.rig.emulated.client import running_emulator
with running_emulator(load_profile("emulated").value) as emulator:
    print(emulator.address, flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends Unix signals")
def test_its_process_keeps_to_loopback_outlives_signals_and_ends_after_its_parent():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes) as parent:
        address = parent.stdout.readline().strip()
        (child,) = psutil.Process(parent.pid).children()
        listening = {one.laddr.ip for one in child.net_connections() if one.status == "LISTEN"}
        assert {ip.removeprefix("::ffff:") for ip in listening} == {"127.0.0.1"}
        for number in (signal.SIGINT, signal.SIGHUP):
            os.kill(child.pid, number)
        parent.kill()
    with Emulator(address) as emulator:
        assert not emulator.state().cell_on
    until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
