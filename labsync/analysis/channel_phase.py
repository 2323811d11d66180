"""One sound current's phase under each method, and whether they agree."""

from dataclasses import dataclass

import numpy as np

from labsync.analysis.crests import crest_phase, find_crests, regular_frequency
from labsync.analysis.flags import Flag
from labsync.analysis.pace import usual_swing
from labsync.analysis.phases import PhaseMethod, analytic_signal, even_phase, unwrapped_angle
from labsync.analysis.soundness import HARMFUL_HISS, Soundness
from labsync.base.arrays import Bools, Floats

# Where noise or coupling has damped an electrode almost to rest, both counts miss some cycles.
_AGREEMENT = 0.15


@dataclass(frozen=True)
class View:
    """The part of a group's decimated samples that is measured."""

    kept: slice
    #: Of the kept samples. None if all are sound.
    used: Bools | None
    band_pass: bool

    def pace(self, phase: Floats) -> float:
        """The mean growth of a kept phase, in cycles a sample."""
        if self.used is None:
            return float(phase[-1] - phase[0]) / (len(phase) - 1) / (2 * np.pi)
        return float(np.diff(phase)[self.used[1:] & self.used[:-1]].mean()) / (2 * np.pi)


def all_phases(
    found: Soundness, view: View, late_samples: float
) -> tuple[dict[PhaseMethod, Floats], list[Flag]]:
    """`late_samples` is how much later than its group the current was recorded."""
    pace, crests, count = found.pace.cycles_per_sample, found.pace.crests, len(found.signal)
    if not pace:
        return {}, []

    def kept(phase: Floats) -> Floats:
        if late_samples:
            phase = np.interp(np.arange(count) + late_samples, np.arange(count), phase)
        return phase[view.kept]

    analytic = analytic_signal(found.signal, pace, band_pass=view.band_pass)
    if view.band_pass and (found.is_noisy or found.hiss_share > HARMFUL_HISS):
        crests = find_crests(analytic.real, usual_swing(analytic.real, pace))
    hilbert, peaks = kept(unwrapped_angle(analytic)), crest_phase(crests, count)
    phases: dict[PhaseMethod, Floats] = {}
    flags = []
    if peaks is not None:
        phases["peaks"] = kept(peaks)
        cycles = len(hilbert) if view.used is None else int(view.used.sum())
        turns, counted = (cycles * view.pace(phase) for phase in (hilbert, phases["peaks"]))
        if abs(turns - counted) > max(_AGREEMENT * counted, 2):
            text = f"has no clear phase: it turns {turns:.0f} times for {counted:.0f} peaks"
            flags.append(Flag("unclear phase", text, False))
        elif found.pace.has_subharmonic:
            text = "has no clear phase: a slower rhythm is stronger than that of its peaks"
            flags.append(Flag("unclear phase", text, False))
        is_lost = found.pace.has_subharmonic or turns < 2 / 3 * counted
        if flags and is_lost and not view.band_pass and (regular := regular_frequency(crests)):
            # Small peaks that do not circle the mean are still found in their own band.
            hilbert = kept(unwrapped_angle(analytic_signal(found.signal, regular, band_pass=True)))
    return phases | {"hilbert": hilbert, "even": even_phase(hilbert, view.used)}, flags
