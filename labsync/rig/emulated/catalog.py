"""The devices that a profile's channel names call for, after NI's specifications."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from labsync.rig.daq.settings import device_of
from labsync.rig.profile import Profile


class Refusal(Exception):
    """An error of the driver, with its code."""

    def __init__(self, code: int, text: str, written: int | None = None, read: int | None = None):
        super().__init__(text)
        self.code, self.written, self.read = code, written, read


@dataclass(frozen=True)
class Device:
    product: str
    ao: int = 0
    ai: int = 0
    do: int = 0
    ao_rate_hz: float = 0.0
    #: Shared among the inputs in use.
    ai_rate_hz: float = 0.0
    ai_ranges_v: tuple[float, ...] = (0.2, 1.0, 5.0, 10.0)
    timebase_hz: float = 100e6
    #: Whether it can pass a clock to others without a wire.
    rtsi: bool = False
    #: The values that the onboard memory holds for the outputs, shared among those in use.
    ao_fifo: int = 8191
    #: The kinds of line that its watchdog can guard.
    guards: tuple[str, ...] = ()
    name: str = ""
    chassis: str = ""

    @property
    def owner(self) -> str:
        return (self.chassis or self.name).lower()

    @property
    def single_point(self) -> bool:
        """Only devices on the computer's own bus have it, and these are the ones with RTSI."""
        return self.rtsi

    @property
    def pfi(self) -> int:
        return 0 if self.chassis else 8 if self.do else 2

    def channels(self, kind: str) -> list[str]:
        stem = "port0/line" if kind == "do" else kind
        return [f"{self.name}/{stem}{number}" for number in range(getattr(self, kind))]


_CHASSIS = Device("cDAQ-9189", timebase_hz=80e6, guards=("ao", "do"))
_MODULES = {
    "ao": Device("NI 9264", ao=16, ao_rate_hz=25e3, ao_fifo=127),
    "ai": Device("NI 9205", ai=32, ai_rate_hz=250e3),
    "do": Device("NI 9472", do=8),
}
_OUTPUT_CARD = Device("PCIe-6738", ao=32, do=2, ao_rate_hz=350e3, rtsi=True, ao_fifo=65535)
_INPUT_CARD = Device(
    "PCIe-6363", 4, 32, 32, 1.25e6, 1e6, (0.1, 0.2, 0.5, 1, 2, 5, 10), rtsi=True, guards=("do",)
)
_WIDE_INPUT_CARD = replace(
    _INPUT_CARD, product="PCI-6255", ao=2, ai=80, do=8, ai_rate_hz=750e3, guards=()
)
_USB_DEVICE = Device("USB-6343", 4, 32, 32, 719e3, 500e3, guards=("do",))


def devices_for(profile: Profile) -> dict[str, Device]:
    """By their names in lower case. A name like cDAQ1Mod2 is a module in the chassis cDAQ1."""
    assert profile.outputs is not None
    assert profile.inputs is not None
    wanted = {
        "ao": profile.outputs.channels,
        "ai": profile.inputs.channels,
        "do": (profile.cell_switch.line,) if profile.cell_switch else (),
    }
    names: dict[str, str] = {}
    uses: dict[str, list[str]] = defaultdict(list)
    for kind, channels in wanted.items():
        for name in map(device_of, channels):
            uses[names.setdefault(name.lower(), name)].append(kind)
    devices = []
    for name, kinds in uses.items():
        if module := re.fullmatch(r"(.+)Mod\d+", name, re.I):
            devices.append(replace(_CHASSIS, name=module[1]))
            devices.append(replace(_MODULES[kinds[0]], name=name, chassis=module[1]))
        elif "ao" in kinds:
            devices.append(replace(_USB_DEVICE if "ai" in kinds else _OUTPUT_CARD, name=name))
        else:
            wide = kinds.count("ai") > _INPUT_CARD.ai
            devices.append(replace(_WIDE_INPUT_CARD if wide else _INPUT_CARD, name=name))
    return {device.name.lower(): device for device in devices}
