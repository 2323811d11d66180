"""White noise as the models take it: held for one step, and so read as Stratonovich's."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Noise:
    """⟨η(t) η(t′)⟩ = (σ²/2) δ(t − t′) on each oscillator. Correlation 1 is common noise."""

    sigma: float = 0.0
    correlation: float = 0.0

    def kick(self, step: float) -> float:
        """The standard deviation of η summed over one step."""
        return self.sigma * math.sqrt(step / 2)

    def longest_step(self, sensitivity: float = 1.0, *, additive: bool = False) -> float:
        """The step that keeps kicks small. Additive noise is more forgiving."""
        return (0.1 if additive else 0.04) / max((self.sigma * sensitivity) ** 2, 1e-12)
