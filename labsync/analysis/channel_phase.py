"""One sound current's phase under each method, and whether they agree."""

from dataclasses import dataclass

import numpy as np

from labsync.analysis.crests import crest_phase, find_crests, regular_frequency
from labsync.analysis.flags import Flag
from labsync.analysis.phases import PhaseMethod, analytic_signals, even_phase, unwrapped_angle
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

    plain, centred = analytic_signals(
        found.signal, pace, band_pass=view.band_pass, slow_noise=found.slow_noise
    )
    if view.band_pass and (found.is_noisy or found.hiss_share > HARMFUL_HISS):
        crests = find_crests(plain.real, pace)
    angle, flags = unwrapped_angle(centred), []
    turns, counted = _turns_and_crests(angle, crests, found.unsound)
    if abs(turns - counted) > max(_AGREEMENT * counted, 2):
        text = f"has no clear phase: it turns {turns:.0f} times in {counted} peaks"
        flags.append(Flag("unclear phase", text, False))
    elif found.pace.has_subharmonic:
        text = "has no clear phase: a slower rhythm is stronger than that of its peaks"
        flags.append(Flag("unclear phase", text, False))
    is_lost = found.pace.has_subharmonic or turns < 2 / 3 * counted
    if flags and is_lost and not view.band_pass and (regular := regular_frequency(crests)):
        # Small peaks that do not circle the mean are still found in their own band.
        plain, centred = analytic_signals(found.signal, regular, band_pass=True)
        angle = unwrapped_angle(centred)
    phases: dict[PhaseMethod, Floats] = {
        "even": even_phase(kept(angle), view.used),
        "hilbert": kept(angle if centred is plain else unwrapped_angle(plain)),
    }
    if (peaks := crest_phase(crests, count)) is not None:
        phases["peaks"] = kept(peaks)
    return phases, flags


def _turns_and_crests(angle: Floats, crests: Floats, unsound: Bools | None) -> tuple[float, int]:
    """Between crests that follow each other closely: where there are none, nothing is counted."""
    if len(crests) < 3:
        return 0.0, 0
    rows, gaps = crests.astype(int), np.diff(crests)
    close = gaps < 1.7 * np.sort(gaps)[len(gaps) * 3 // 4]
    if unsound is not None:
        close &= ~unsound[rows[1:]]
    return float(np.diff(angle[rows])[close].sum()) / (2 * np.pi), int(close.sum())
