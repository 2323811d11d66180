"""BioLogic's binary .mpr. Its readers are under the GPL, so one is used only if it is there."""

import importlib
import warnings
from dataclasses import replace

from labsync.base.errors import InputError
from labsync.storage.importers.arrays import ArrayCollector
from labsync.storage.importers.readers.biologic import known_column
from labsync.storage.importers.recording import Recording, Start, damage_reported
from labsync.storage.importers.source import Source

IS_TEXT = False


def recognises(source: Source) -> bool:
    return source.head.startswith(b"BIO-LOGIC MODULAR FILE")


def read(source: Source) -> Recording:
    try:
        galvani = importlib.import_module("galvani.BioLogic")
    except ImportError:
        raise InputError(
            f"{source.path}: this is BioLogic's binary format. Export it as .mpt, with EC-Lab's "
            "Experiment > Export as Text. Or install the package galvani (GPL) beside labsync, "
            "which then reads .mpr with it."
        ) from None
    collector = ArrayCollector(source.path, "BioLogic binary")
    cure = "galvani does not know the newest columns. Export it as .mpt from EC-Lab."
    with damage_reported(source.path, collector.format, cure), source.path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):
            measured = galvani.MPRfile(file)
        collector.add("", measured.data)
    started = None
    if stamp := getattr(measured, "timestamp", None):
        second = 3600 * stamp.hour + 60 * stamp.minute + stamp.second + stamp.microsecond / 1e6
        started = Start(stamp.strftime("%m/%d/%Y"), second, 1e-3)
    recording = collector.recording()
    columns = tuple(map(known_column, recording.columns))
    return replace(recording, columns=columns, exact_times=True, started=started)
