"""One trial's traces, as the analysis saw them."""

from dataclasses import dataclass

import numpy as np

from labsync.analysis.phases import PhaseMethod, wrap
from labsync.analysis.synchrony import phase_difference, synchronized_stretches
from labsync.base.arrays import Floats, Floats32
from labsync.base.progress import Progress, no_progress
from labsync.results.measuring import trial_phases
from labsync.results.trial import Trial

_MOST_NOISE_SAMPLES = 2**18


@dataclass(frozen=True)
class Traces:
    """Times count from the start of the trial's measured part."""

    time_s: Floats
    #: (samples, 2), without feed-through, and decimated.
    currents_a: Floats32
    #: Unwrapped. None if either channel has no phase.
    phi: Floats | None
    #: The (start, stop) times of each stretch with |φ| < π/4, one to a row.
    synchronized_s: Floats


def trial_traces(
    trial: Trial,
    *,
    phase: PhaseMethod = "even",
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Traces:
    """Read and clean a trial again. Pass `results.phase`, to see what was measured."""
    (phases,) = trial_phases([trial], progress=progress, phase="even" if protophase else phase)
    time_s, phi = phases.time_s, phase_difference(phases)
    currents = np.column_stack([channel.current for channel in phases.channels])
    stretches = np.empty((0, 2))
    if phi is not None:
        sound = phi if phases.used is None else np.where(phases.used, phi, np.pi)
        stretches = synchronized_stretches(time_s, sound)
    return Traces(time_s, currents, phi, stretches)


def trial_noise(trial: Trial, start_s: float, stop_s: float) -> tuple[Floats, Floats32] | None:
    """The times and the (samples, 2) noise of a short stretch, unless it was not recorded."""
    start = min(max(round(start_s * trial.rate_hz), 0), trial.samples - 1)
    stop = min(max(round(stop_s * trial.rate_hz), start + 1), trial.samples)
    stop = min(stop, start + _MOST_NOISE_SAMPLES)
    _, noise = trial.read(start, stop)
    if noise is None:
        return None
    return np.arange(start, stop) / trial.rate_hz, noise[:, trial.columns].astype(np.float32)


def broken_at_jumps(time_s: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """Unwrapped φ as a line between −π and π: it runs off one edge, breaks, and comes back."""
    wrapped = wrap(phi)
    after = np.flatnonzero(np.diff(np.rint(phi / (2 * np.pi)))) + 1
    step, before = phi[after] - phi[after - 1], after - 1
    gap = np.full(len(after), np.nan)
    places = np.repeat(after, 3)
    times = np.column_stack([time_s[after], time_s[after], time_s[before]])
    values = np.column_stack([wrapped[before] + step, gap, wrapped[after] - step])
    return np.insert(time_s, places, times.ravel()), np.insert(wrapped, places, values.ravel())
