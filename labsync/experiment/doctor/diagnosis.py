"""What the doctor found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from labsync.analysis.wiring import ChannelResponse
from labsync.rig.checks import Check, Status
from labsync.rig.daq.timing import Timing


@dataclass(frozen=True)
class ElectrodeVerdict:
    electrode: int
    status: Status
    #: What is amiss, each to follow the electrode's name: "is reversed".
    findings: tuple[str, ...]


@dataclass(frozen=True)
class Diagnosis:
    checks: tuple[Check, ...]
    #: Each electrode's figures. Empty, as `electrodes` is, unless the dummy cell was measured.
    channels: tuple[ChannelResponse, ...] = ()
    run_file: Path | None = None
    electrodes: tuple[ElectrodeVerdict, ...] = ()
    #: The profile's name.
    rig: str = ""
    #: True if the rig was emulated or simulated, so that no hardware was examined.
    emulated: bool = False
    #: None unless the rig has NI devices.
    timing: Timing | None = None
    #: The least that was left of the write lead.
    margin_s: float | None = None

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "rig": self.rig,
            "emulated": self.emulated,
            "checks": [asdict(check) | {"ok": check.ok} for check in self.checks],
            "channels": [
                asdict(figures) | {"status": verdict.status, "findings": list(verdict.findings)}
                for figures, verdict in zip(self.channels, self.electrodes, strict=True)
            ],
            "margin_s": self.margin_s,
            "timing": self.timing and _timing_json(self.timing),
            "run_file": self.run_file and str(self.run_file),
        }


def _timing_json(timing: Timing) -> dict[str, Any]:
    return asdict(timing) | {
        "converted_after_s": list(timing.converted_after_s),
        "feedback_delay_s": timing.feedback_delay_s,
    }
