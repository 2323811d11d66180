"""Finding the back end that a profile names, and reading a profile with its help."""

from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from pkgutil import resolve_name

from labsync.base.places import find_file
from labsync.base.schema import suggest
from labsync.base.settings import Document, Problem, load_settings, parse_settings
from labsync.rig.contract import Rig
from labsync.rig.profile import FORMAT, Profile

ENTRY_POINT_GROUP = "labsync.rigs"

_BUILT_IN = {
    "simulated": "labsync.rig.simulated.rig:SimulatedRig",
    "nidaqmx": "labsync.rig.hardware:HardwareRig",
    "emulated": "labsync.rig.emulated.rig:EmulatedRig",
}


def _plugged_in() -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def rig_class(profile: Profile) -> type[Rig]:
    # Looking through every installed package would delay the safe state.
    name = profile.backend.lower()
    target = _BUILT_IN.get(name)
    loaded: type[Rig] = resolve_name(target) if target else _plugged_in()[name].load()
    return loaded


def load_profile(name: str | Path) -> Document[Profile]:
    """Read a profile, given by its path or its bundled name."""
    return _checked(load_settings(find_file(name, "hardware_profiles"), Profile, FORMAT))


def parse_profile(text: str, source: str = "profile") -> Document[Profile]:
    return _checked(parse_settings(text, source, Profile, FORMAT))


def _checked(document: Document[Profile]) -> Document[Profile]:
    profile = document.value
    if (name := profile.backend.lower()) not in _BUILT_IN and name not in _plugged_in():
        known = [*_plugged_in(), *_BUILT_IN]
        message = f'"{profile.backend}" is not installed. {suggest(profile.backend, known)}'
        raise document.refuse(Problem(("backend",), message))
    if problems := rig_class(profile).problems(profile):
        raise document.refuse(*problems)
    return document
