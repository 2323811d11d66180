"""How a run's feedback was closed. The run file keeps it as the fact "feedback"."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from labsync.protocol.steps import Link

#: How the warning begins that is recorded once in each step where it happens.
AT_ITS_LIMIT = "The feedback reached its limit"

#: Up to which share of its period a delay leaves the nickel cell as a resistor would. At 0.5 Hz
#: that is 10 and 50 ms, which `benchmarks/feedback.py` measures, and a tenth for the spread.
_HARMLESS, _HARMLESS_IF_PREDICTED = 0.0055, 0.0275


def acts_as_resistor(delay_s: float, predict: bool, frequency_hz: float) -> bool:
    return delay_s * frequency_hz < (_HARMLESS_IF_PREDICTED if predict else _HARMLESS) * (1 - 1e-9)


@dataclass(frozen=True)
class FeedbackChannel:
    """How one electrode's current answered a probing noise.

    The direct share of current k is the sum over j of taps[j] * potential[k - first_lag - j].
    """

    first_lag: int
    #: In A/V.
    taps: tuple[float, ...]
    #: The share of a potential, held for one sample, by which the electrode's own one rises.
    charging: float
    mean_a: float
    swing_a: float
    #: Zero if it did not oscillate.
    frequency_hz: float = 0.0

    @property
    def gain(self) -> float:
        """One over the series resistance. It is negative if the input is inverted."""
        return sum(self.taps)

    @property
    def lag_samples(self) -> float:
        return self.first_lag + sum(j * tap for j, tap in enumerate(self.taps)) / self.gain


@dataclass(frozen=True)
class FeedbackSetup:
    #: Output k + this is computed from input k.
    delay_samples: int
    predict: bool
    limit_v: float
    #: One for each electrode; None where the current did not follow the probe.
    channels: tuple[FeedbackChannel | None, ...]

    def largest_feedback_v(self, links: Iterable[Link]) -> float:
        """What these links would add to one potential if its partners were all in antiphase."""
        totals_v: dict[int, float] = defaultdict(float)
        for link in links:
            source, target = self.channels[link.source - 1], self.channels[link.target - 1]
            if source and target:
                apart_v = abs(source.mean_a / source.gain - target.mean_a / target.gain)
                apart_v += sum(abs(one.swing_a / one.gain) for one in (source, target)) / 2
                totals_v[link.target] += apart_v / abs(target.gain * link.ohm)
        return max(totals_v.values(), default=0.0)
