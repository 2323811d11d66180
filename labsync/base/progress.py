"""How long work reports to whoever waits for it."""

from collections.abc import Callable

#: Called with the share done (0 to 1) and what is being done. It may raise `Cancelled`.
Progress = Callable[[float, str], None]


def no_progress(share: float, doing: str) -> None:
    """The callback for callers who do not watch."""


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """Report a sub-task as the stretch from `start` to `stop` of its parent."""
    return lambda share, doing: progress(start + share * (stop - start), doing)
