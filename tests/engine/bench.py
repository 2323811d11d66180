"""A rig of resistors that follows a script, for running the engine in this process."""

import queue

import numpy as np

from labsync.engine.orders import Order
from labsync.rig.contract import RigOptions, RigStatus
from labsync.rig.simulated.rig import SimulatedRig

TRIAL = 42 * 200
RAMP = 440


class Bench(SimulatedRig):
    """Does each of `script`'s things once, when that many samples have been read."""

    def __init__(self, profile, script):
        super().__init__(profile, RigOptions(dummy_cell=True))
        self.script = sorted(script, key=lambda item: item[0])
        self.orders = queue.SimpleQueue()
        self.status = RigStatus()
        self.samples = 0
        self.put_out = []
        self.safe = False
        self.by_hand = False

    def write(self, potential_v, noise_v):
        self.put_out.append(potential_v[:, None] + noise_v)
        self.safe = False
        super().write(potential_v, noise_v)

    def read(self, samples):
        while self.script and self.samples >= self.script[0][0]:
            thing = self.script.pop(0)[1]
            if isinstance(thing, Exception):
                raise thing
            self.orders.put(thing) if isinstance(thing, Order) else thing(self)
        self.samples += samples
        return super().read(samples)

    def poll(self):
        return self.status

    def wire(self, pairs):
        return not self.by_hand

    def make_safe(self):
        self.safe = True
        return super().make_safe()


def assert_whole(file):
    """Segments tile the samples, and each current belongs to the output before it."""
    segments = file.segments()
    assert [s.start for s in segments] == [0] + [s.stop for s in segments[:-1]]
    assert segments[-1].stop == file.sample_count
    samples = file.read(0, file.sample_count)
    applied = samples.potential_v[:, None] + samples.noise_v
    misfit = np.abs(samples.currents_a[1:] - applied[:-1] / 1000).max(axis=1)
    assert misfit.max() < 2e-6
