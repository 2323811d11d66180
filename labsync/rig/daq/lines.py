"""Analog lines, one for each electrode: their devices, and their volts in the cell's units."""

import numpy as np

from labsync.base.arrays import Floats
from labsync.rig.daq.settings import Inputs, Outputs, device_of


class Lines:
    def __init__(self, section: Inputs | Outputs) -> None:
        self.channels = section.channels
        each = np.ones(len(self.channels))
        self.slope: Floats = each * section.gain * section.sign
        self.offset: Floats = each * section.offset
        self.range_v: Floats = each * section.range

    def to_volts(self, values: Floats | float) -> Floats:
        return (values - self.offset) / self.slope

    def from_volts(self, volts: Floats) -> Floats:
        return volts * self.slope + self.offset

    def by_device(self) -> dict[str, list[int]]:
        """Each device's columns. NI's names ignore letter case, so the first spelling stands."""
        spelling: dict[str, str] = {}
        columns: dict[str, list[int]] = {}
        for column, channel in enumerate(self.channels):
            device = spelling.setdefault(device_of(channel).lower(), device_of(channel))
            columns.setdefault(device, []).append(column)
        return columns
