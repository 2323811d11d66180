"""What a run's record says of its feedback: the delay, and the noise that leaked through it.

If the law's resistance for electrode j is off by the share δ, it takes δ of j's noise for j's own
potential and passes R/R_c of that on. Two uncorrelated noises then correlate by (δ_i + δ_j) R/R_c.
"""

from dataclasses import dataclass
from statistics import median

from labsync.base.conditions import UNCORRELATED
from labsync.base.phrases import counted
from labsync.base.units import TIME, format_quantity
from labsync.protocol.feedback_setup import AT_ITS_LIMIT, FeedbackSetup, acts_as_resistor
from labsync.storage.feedback_share import feedback_setup
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import TrialRecord

_FITTED_S, _SHORTEST_S = 60.0, 10.0
_LEAK_WORTH_A_WARNING = 0.02


@dataclass(frozen=True)
class FeedbackRecord:
    delay_samples: int
    delay_s: float
    predicted: bool
    #: The largest between two linked electrodes. None without a trial under uncorrelated noise.
    leaked_correlation: float | None
    steps_at_limit: int
    #: The electrodes' median at the probe. Zero if none oscillated.
    frequency_hz: float = 0.0

    @property
    def note(self) -> str:
        text = (
            f"Coupled by feedback with a delay of {format_quantity(self.delay_s, TIME, 4)} "
            f"({counted(self.delay_samples, 'sample')}), "
            f"{'with' if self.predicted else 'without'} prediction over it."
        )
        if self.leaked_correlation is None:
            return text
        return (
            f"{text} Errors in the measured resistances correlated the uncorrelated noise of "
            f"linked electrodes by at most {abs(self.leaked_correlation):.4f}."
        )

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if not acts_as_resistor(self.delay_s, self.predicted, self.frequency_hz):
            warnings.append(
                f"The feedback's delay is {100 * self.delay_s * self.frequency_hz:.2g} % of a "
                "period, so it did not couple as a resistor does, and R² may differ from a "
                "resistor's under each noise."
            )
        if abs(self.leaked_correlation or 0) > _LEAK_WORTH_A_WARNING:
            warnings.append(
                f"Feedback correlated the uncorrelated noise by {self.leaked_correlation:+.3f}: "
                "an electrode's gain changed after it was measured, or its input is railed."
            )
        if self.steps_at_limit:
            warnings.append(
                f"The feedback reached its limit in {counted(self.steps_at_limit, 'step')}, and "
                "the coupling was weaker than asked at those moments."
            )
        return warnings


def feedback_record(run: RunReader) -> FeedbackRecord | None:
    if (setup := feedback_setup(run)) is None:
        return None
    # A group's last trial at its strongest noise shows most of any change since the probe.
    latest = {
        trial.pair: trial
        for trial in sorted(run.trials(), key=lambda trial: trial.amplitude_v)
        if trial.pair.feedback
        and trial.condition == UNCORRELATED
        and trial.segment.outcome == "valid"
        and trial.segment.stop - trial.segment.measure_from >= _SHORTEST_S * run.rate_hz
    }
    leaks = [leak for trial in latest.values() for leak in _leaks(run, setup, trial)]
    return FeedbackRecord(
        setup.delay_samples,
        setup.delay_samples / run.rate_hz,
        setup.predict,
        max(leaks, key=abs, default=None),
        sum(event.text.startswith(AT_ITS_LIMIT) for event in run.events()),
        median([one.frequency_hz for one in setup.channels if one and one.frequency_hz] or [0.0]),
    )


def _leaks(run: RunReader, setup: FeedbackSetup, trial: TrialRecord) -> list[float]:
    from labsync.analysis.probe_response import fit_probe

    segment, group = trial.segment, trial.pair
    start = max(segment.measure_from, segment.stop - round(_FITTED_S * run.rate_hz))
    samples = run.read(start, segment.stop, group.electrodes)
    added_v = samples.noise_v + (0 if samples.feedback_v is None else samples.feedback_v)
    ohms, errors = {}, {}
    for electrode, now in zip(
        group.electrodes, fit_probe(samples.currents_a, added_v, run.rate_hz), strict=True
    ):
        if channel := setup.channels[electrode - 1]:
            ohms[electrode] = 1 / abs(channel.gain)
            errors[electrode] = 1 - (sum(now.taps) if now else 0) / channel.gain
    leaks: dict[frozenset[int], float] = {}
    for link in group.links:
        ends = frozenset((link.source, link.target))
        leaks[ends] = leaks.get(ends, 0.0) + errors[link.source] * ohms[link.target] / link.ohm
    return list(leaks.values())
