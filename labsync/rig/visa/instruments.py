"""A profile's instruments as one whole. They work side by side, so none waits for another."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from functools import partial

from labsync.protocol.steps import Pair
from labsync.rig.background import in_background
from labsync.rig.contract import RigStatus
from labsync.rig.profile import Profile
from labsync.rig.visa.bath import Bath
from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.resistor import Resistor
from labsync.rig.visa.source import Source

#: Ohms between two electrodes. None is a programmable resistor that must be disconnected.
Wiring = dict[frozenset[int], float | None]


class Instruments:
    def __init__(self, profile: Profile, resources: Mapping[str, str]) -> None:
        """`resources` replaces those of the profile, by instrument."""
        named = {
            name: Instrument(name, settings, resources.get(name, settings.resource))
            for name, settings in profile.instruments.items()
        }
        self.all = list(named.values())
        self.source = Source(named["source"], profile.source, profile) if profile.source else None
        self._bath = Bath(named["bath"], profile.bath) if profile.bath else None
        self._resistors = [
            Resistor(named[f"resistor {number}"], settings)
            for number, settings in enumerate(profile.resistors, 1)
        ]
        self.wiring_notes: list[str] = []

    def open(self) -> list[Future[None]]:
        roles: list[Source | Bath | Resistor | None] = [self.source, self._bath, *self._resistors]
        return [role.instrument.submit(role.open) for role in roles if role is not None]

    def describe(self) -> dict[str, object]:
        return {one.name: {"resource": one.resource, "identity": one.identity} for one in self.all}

    def wire(self, pairs: Sequence[Pair]) -> Wiring:
        """Returns what is left to do by hand."""
        left: Wiring = {frozenset(p.electrodes): p.cross_ohm for p in pairs if p.cross_ohm}
        settings, self.wiring_notes = [], []
        for resistor in self._resistors:
            wanted = left.get(resistor.ends)
            made = resistor.nearest(wanted) if wanted else None
            box = (
                f"the programmable resistor of {Pair(0, tuple(sorted(resistor.ends)), None).label}"
            )
            if made is not None:
                del left[resistor.ends]
                self.wiring_notes.append(f"Have {box} connected, and nothing beside it: it is set.")
            elif not resistor.can_open:
                left.setdefault(resistor.ends, None)
                self.wiring_notes.append(f"Disconnect {box}: it cannot open.")
            settings.append(resistor.instrument.submit(partial(resistor.set, made)))
        for setting in settings:
            setting.result()
        return left

    def poll(self) -> RigStatus:
        if self.source:
            self.source.check()
        return self._bath.poll() if self._bath else RigStatus()

    def close(self) -> None:
        wait([in_background(instrument.close) for instrument in self.all])
