"""The real rig's code, pointed at an emulator."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from labsync.base.progress import Progress
from labsync.base.settings import Problem
from labsync.rig.contract import Clock, RigError, RigOptions
from labsync.rig.daq.timing import Timing
from labsync.rig.hardware import HardwareRig
from labsync.rig.problems import count_problems, electrode_problems
from labsync.rig.profile import Profile
from labsync.rig.visa.settings import InstrumentSettings

if TYPE_CHECKING:
    from labsync.rig.visa.instruments import Wiring


class EmulatedRig(HardwareRig):
    simulated = True

    def __init__(self, profile: Profile, options: RigOptions) -> None:
        from labsync.rig.emulated.client import Emulator

        address = options.addresses.get("daq")
        if address is None:
            raise RigError("The emulator was not started. Make this rig within `provide`.")
        # A source is set by the wall clock, so the samples must keep to it too.
        self._real_time = options.real_time or profile.source is not None
        super().__init__(_for_emulator(profile, self._real_time, options.dummy_cell), options)
        self._emulator = Emulator(address)

    @classmethod
    @contextmanager
    def provide(cls, profile: Profile, options: RigOptions) -> Iterator[RigOptions]:
        from labsync.rig.emulated.client import Emulator, running_emulator

        address = profile.emulator.address
        with Emulator(address) if address else running_emulator(profile) as emulator:
            yield replace(options, addresses=emulator.addresses())

    @classmethod
    def resources(cls, profile: Profile) -> Sequence[str]:
        return (f"emulator {profile.emulator.address or profile.name}",)

    @classmethod
    def problems(cls, profile: Profile) -> Sequence[Problem]:
        problems = list(super().problems(profile))
        if lag := profile.emulator.lag:
            problems += count_problems(lag, profile.electrodes, "emulator", "lag")
        for key, values in profile.emulator.inputs or ():
            problems += count_problems(values, profile.electrodes, "emulator", "inputs", key)
        for index, fault in enumerate(profile.emulator.faults):
            path = ("emulator", "faults", index)
            problems += electrode_problems(fault.electrodes, profile.electrodes, path)
            needs = fault.needs_instrument
            if needs and not any(name.startswith(needs) for name in profile.instruments):
                problems.append(Problem(path, f"needs a {needs}, and this rig has none. Add one."))
        if not (profile.emulator.address or "127.0.0.1:").startswith("127.0.0.1:"):
            message = 'an emulator runs on this computer only. Write it like "127.0.0.1:50051".'
            problems.append(Problem(("emulator", "address"), message))
        for name, settings in profile.instruments.items():
            if settings.model == "custom":
                message = f"cannot emulate the custom {name}. Name a built-in model, or remove it."
                problems.append(Problem(("backend",), message))
        return problems

    def open(self) -> Mapping[str, object]:
        self._emulator.new_cell(self.options.seed, self._real_time, self.options.dummy_cell)
        cell_seed = self.profile.cell.seed_for(self.options.seed)
        return {**super().open(), "cell_seed": cell_seed}

    def _clock(self, rate_hz: float) -> Clock:
        self._emulator.count_in(self._devices.stream.oversampling)
        return super()._clock(rate_hz)

    def _be_prompt(self, prompt: bool) -> None:
        super()._be_prompt(prompt)
        self._emulator.be_prompt(prompt)

    def measure_timing(self, rate_hz: float, watch_s: float, progress: Progress) -> Timing:
        self._emulator.new_cell(self.options.seed, real_time=True, dummy=True)
        return super().measure_timing(rate_hz, watch_s, progress)

    def _wire_by_hand(self, wiring: "Wiring") -> bool:
        self._emulator.wire(wiring)
        return True

    def close(self) -> None:
        super().close()
        self._emulator.close()


def _for_emulator(profile: Profile, real_time: bool, dummy_cell: bool) -> Profile:
    """No VISA need be installed, and at full speed nobody waits for the bath to be steady."""

    def by_socket(settings: InstrumentSettings | None, **more: object) -> object:
        if settings is None:
            return None
        link = settings.link.model_copy(update={"library": "@py"})
        return settings.model_copy(update={"link": link, **more})

    changes = {
        "source": by_socket(profile.source),
        "bath": by_socket(profile.bath, **({} if real_time else {"steady": 0.0})),
        "resistors": tuple(map(by_socket, profile.resistors)),
    }
    inputs = profile.inputs
    if inputs and inputs.oversampling is None and not (real_time or dummy_cell):
        # A rehearsal at full speed would take several times as long.
        changes["inputs"] = inputs.model_copy(update={"oversampling": 1})
    return profile.model_copy(update=changes)
