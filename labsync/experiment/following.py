"""Following a run to its end, and saying whether that end is a safe one."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

from labsync.base.errors import Cancelled, InputError, RunError
from labsync.base.progress import Progress, no_progress
from labsync.engine.handle import RunHandle
from labsync.experiment.safety import stand_by, wait_until_safe
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Event, Live

_FOLLOW_S = 0.1
_UNREADABLE_S = 3.0

#: Shows the operator what to wire, and says whether that is done. False stops the run.
Ask = Callable[[str], bool]


def follow(
    run: RunHandle,
    progress: Progress = no_progress,
    ask: Ask | None = None,
    warn: Callable[[str], None] = lambda text: None,
    see: Callable[[Live], None] = lambda live: None,
) -> Ending:
    """Wait for a run's end. If a callback raises, the run is stopped and waited for first."""
    answered: tuple[str, int] | None = None
    warned: int | None = None
    stand_by(run)
    try:
        with closing(_looks(run)) as looks:
            for events, live in looks:
                if warned is None:  # What came before a resumed run's last end is no news.
                    warned = max((n for n, e in enumerate(events) if e.kind == "end"), default=0)
                see(live)
                progress(live.share_done, live.doing)
                for event in events[warned:]:
                    if event.kind in ("warning", "gap", "electrode", "revival"):
                        warn(event.text)
                warned = len(events)
                wirings = sum(event.kind == "wiring" for event in events)
                if live.question and (live.question, wirings) != answered:
                    answered = live.question, wirings
                    if ask is not None and ask(live.question):
                        run.confirm(live.question)
                    else:
                        run.stop("The wiring was not confirmed.")
    except BaseException as error:
        by_hand = isinstance(error, KeyboardInterrupt | Cancelled)
        run.stop(
            "Stopped by hand." if by_hand else f"The program that followed it failed ({error!r})."
        )
        if alarm := safety_alarm(wait_until_safe(run)):
            raise RunError(alarm) from error
        raise
    return wait_until_safe(run)


def _looks(run: RunHandle) -> Generator[tuple[list[Event], Live]]:
    """A file that stays unreadable stops the run, whose ending then says what became of it."""
    last_read = time.monotonic()
    while run.running:
        try:
            with RunReader(run.run_file) as file:
                while run.running:
                    # In this order, a question is never older than the count of wirings.
                    yield file.events(), file.live
                    last_read = time.monotonic()
                    time.sleep(_FOLLOW_S)
        except InputError:
            if time.monotonic() > last_read + _UNREADABLE_S:
                run.stop("Its file could not be read any more.")
                return
            time.sleep(_FOLLOW_S)


def require_finished(run: RunHandle, ending: Ending) -> None:
    """Raise a RunError for any ending but a finished run on a safe rig."""
    if alarm := safety_alarm(ending):
        raise RunError(f"{ending.summary}\n{alarm}")
    if ending.status != "finished":
        raise RunError(f"{run.run_file}: {ending.summary}")


def safety_alarm(ending: Ending) -> str | None:
    """What every front must show loudly, unless the rig is known to be safe."""
    if ending.unsafe == ():
        return None
    reasons = " ".join(ending.unsafe or ["Nothing was left running to make sure of it."])
    return (
        f"THE CELL MAY STILL BE LIVE. {reasons} "
        "Switch the cell off at the potentiostat, then run `labsync safe`."
    )
