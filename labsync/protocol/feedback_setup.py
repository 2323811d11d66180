"""How a run's feedback was closed. The run file keeps it as the fact "feedback"."""

from dataclasses import dataclass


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
