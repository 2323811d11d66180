"""What a front can tell a running engine. An order travels as one line of JSON."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

#: "stop" ramps down. "abort" and "interrupt" go to the safe state at once: the first at a
#: person's wish, the second because something that the run depends on has gone.
Action = Literal["pause", "resume", "stop", "abort", "interrupt", "confirm", "speed", "adjust"]


@dataclass(frozen=True)
class Order:
    action: Action
    #: The reason for ending, or the question that is confirmed.
    text: str = ""
    #: Times real time; None is as fast as possible.
    speed: float | None = None
    #: For a hand-controlled run.
    settings: Mapping[str, Any] = field(default_factory=dict)

    def encode(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def decode(line: str) -> "Order":
        return Order(**json.loads(line))
