"""Small emulated rigs, served from the test's own process, which is quicker than starting one."""

import gc
import time
from contextlib import closing, contextmanager
from unittest.mock import patch

import numpy as np

from labsync.base.places import bundled_files
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.contract import RigOptions
from labsync.rig.emulated.client import Emulator
from labsync.rig.emulated.process import serving

SMALL = """
name = "Small"
backend = "emulated"
electrodes = 4
[limits]
min_potential = "0 V"
max_potential = "1.8 V"
max_current = "1.8 mA"
[cell]
measurement_noise = "0 A"
[outputs]
channels = "Dev1/ao0:3"
[inputs]
channels = "Dev2/ai0:3"
gain = "1 mA/V"
range = "2 V"
terminal = "rse"
[cell_switch]
line = "Dev1/port0/line0"
"""
PLAIN = SMALL.replace('"rse"', '"rse"\noversampling = 1')
CDAQ = (
    SMALL.replace('"Dev1/ao0:3"', '["cDAQ1Mod1/ao0:1", "cDAQ1Mod2/ao0:1"]')
    .replace("Dev2", "cDAQ1Mod3")
    .replace("Dev1", "cDAQ1Mod4")
)


def bundled(name):
    text = bundled_files("hardware_profiles")[name].read_text(encoding="utf-8")
    return text.replace('backend = "nidaqmx"', 'backend = "emulated"')


class Bench:
    """An emulator, and rigs on it. `text` is its profile, pointed at it."""

    def __init__(self, emulator, text):
        self.emulator = emulator
        self.text = emulator.point(text)

    def unopened(self, text=None, real_time=False, dummy_cell=True):
        profile = parse_profile(text or self.text).value
        options = RigOptions(0, real_time, dummy_cell, self.emulator.addresses())
        return closing(rig_class(profile)(profile, options))

    @contextmanager
    def opened(self, text=None, **options):
        with self.unopened(text, **options) as rig:
            rig.open()
            yield rig

    @contextmanager
    def streaming(self, samples=400, rate_hz=200, **options):
        """Yields the rig, and the potentials that it has been given."""
        with self.opened(**options) as rig:
            rig.prepare(rate_hz, samples)
            potentials = queue(rig, samples)
            rig.start()
            yield rig, potentials

    def is_safe(self):
        return self.emulator.state().safe_since is not None


@contextmanager
def bench_for(text=SMALL):
    # Both ends share this interpreter, which one full collection stops for seconds under load.
    gc.disable()
    try:
        with (
            patch("labsync.rig.hardware._CONFIRM_IN_A_RUN_S", 20.0),
            serving(parse_profile(text).value, True) as address,
            Emulator(address) as emulator,
        ):
            yield Bench(emulator, text)
    finally:
        gc.enable()


class DeviceClock:
    """The time of the emulated watchdogs, which passes only when it is told to."""

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        monkeypatch.setattr("labsync.rig.emulated.daq.time", self)

    def monotonic(self):
        return self.now_s


def queue(rig, samples, potential_v=1.0, seed=0):
    noise = 0.05 * np.random.default_rng(seed).standard_normal((samples, rig.profile.electrodes))
    rig.write(np.full(samples, potential_v), noise)
    return potential_v + noise


def assert_ohmic(currents, potentials):
    """A 1 kΩ dummy cell, with no lag, through 16 bits and a nearly settled potentiostat."""
    np.testing.assert_allclose(currents[1:] * 1e3, potentials[1 : len(currents)], atol=8e-4)


def until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never came true"
        time.sleep(0.02)
    return result
