"""LabVIEW's binary format, TDMS."""

import logging
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from labsync.storage.importers.arrays import ArrayCollector
from labsync.storage.importers.recording import Recording, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False


def recognises(source: Source) -> bool:
    return source.head.startswith(b"TDSm")


def read(source: Source) -> Recording:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    path = source.path
    log_manager.set_level(logging.CRITICAL)
    collector = ArrayCollector(path, "LabVIEW TDMS")
    with damage_reported(path, collector.format):
        # Given an open file, the library ignores a .tdms_index beside it, which may be stale.
        file = TdmsFile.open(source.stack.enter_context(path.open("rb")))
        if file.file_status.incomplete_final_segment:
            collector.notes.append("The last segment is cut off; it was read as far as it goes.")
        for holder in (file, *file.groups()):
            for key, value in holder.properties.items():
                collector.add_setting(key, value)
        channels = [channel for group in file.groups() for channel in group.channels()]
        uses = Counter(channel.name for channel in channels)
        for channel in channels:
            if len(channel) > source.size:
                raise ValueError("a channel claims more samples than the file has bytes")
            if len(channel) and channel.dtype.kind in "fiubM":
                prefix = f"{channel.group_name}/" if uses[channel.name] > 1 else ""
                _add_channel(collector, prefix + channel.name, channel)
    return collector.recording()


def _add_channel(collector: ArrayCollector, name: str, channel: Any) -> None:
    step = float(channel.properties.get("wf_increment", 0))
    # LabVIEW writes an increment of 1 for data that has no timing.
    rate_hz = 1 / step if 1e-12 < step < 1e9 and step != 1 else None
    unit = "s" if channel.dtype.kind == "M" else str(channel.properties.get("unit_string", ""))
    collector.add_column(name, unit, len(channel), partial(_read, channel), rate_hz)


def _read(channel: Any, start: int, stop: int) -> Any:
    values = channel.read_data(start, stop - start)
    if values.dtype.kind == "M":
        return (values - channel.read_data(0, 1)[0]) / np.timedelta64(1, "s")
    return values
