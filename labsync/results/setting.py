"""What trials must share to be compared: the amplitude, and the point of any scan."""

from collections.abc import Iterable
from dataclasses import dataclass

from labsync.base.phrases import amplitude_text


@dataclass(frozen=True)
class Setting:
    amplitude_v: float | None = None
    #: None unless the couplings, or the potentials, were scanned.
    coupling: float | None = None
    potential_v: float | None = None

    def __post_init__(self) -> None:
        # 50 mV and 0.05 V are one amplitude, though their last bits may differ.
        for name, value in vars(self).items():
            object.__setattr__(self, name, None if value is None else float(f"{value:.9g}"))

    @property
    def scan_text(self) -> str:
        coupling = "" if self.coupling is None else f"coupling {self.coupling:.6g}"
        potential = "" if self.potential_v is None else f"V0 {self.potential_v:.6g} V"
        return ", ".join(filter(None, [coupling, potential]))

    @property
    def text(self) -> str:
        """Empty if nothing is known."""
        amplitude = "" if self.amplitude_v is None else amplitude_text(self.amplitude_v)
        return ", ".join(filter(None, [amplitude, self.scan_text]))


def ordered_settings(settings: Iterable[Setting]) -> list[Setting]:
    """Each once: by amplitude, then by potential, then by coupling."""
    return sorted(
        dict.fromkeys(settings),
        key=lambda one: (one.amplitude_v or 0.0, one.potential_v or 0.0, one.coupling or 0.0),
    )
