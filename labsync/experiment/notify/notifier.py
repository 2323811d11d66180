"""The process that reads a run's file and sends its news. The run never waits for it."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from labsync.base.detached import Ready, run_errand
from labsync.base.errors import LabsyncError
from labsync.engine.handle import RunHandle
from labsync.experiment.notify import messages
from labsync.experiment.notify.addresses import saved_addresses
from labsync.experiment.notify.sending import Message, send
from labsync.experiment.safety import stand_by, wait_until_safe
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

_LOOK_S = 0.5
#: A question that is answered this soon had someone there for it.
_UNANSWERED_S = 3.0
#: Between tries at a server that does not answer.
_RETRY_AFTER_S = (5.0, 30.0, 120.0, 600.0)


class News:
    """What has happened in a run that was not yet told."""

    def __init__(self, run: RunReader, since: float) -> None:
        self._run, self._since = run, since
        self._events_seen = 0
        self._question: tuple[str, int] | None = None
        self._asked_at: float | None = None

    def fresh(self) -> Iterator[Message]:
        run = self._run
        events, live = run.events(), run.live
        for event in events[self._events_seen :]:
            if event.kind == "electrode" and event.time >= self._since:
                yield messages.electrode_died(run.header, run.path, event.text, event.time)
        self._events_seen = len(events)
        wirings = sum(event.kind == "wiring" for event in events)
        question = (live.question, wirings) if live.question else None
        if question != self._question:
            self._question, self._asked_at = question, time.time()
        if question and self._asked_at and time.time() > self._asked_at + _UNANSWERED_S:
            on = run.cell != "off"
            yield messages.person_needed(run.header, run.path, question[0], on, self._asked_at)
            self._asked_at = None


def notify(task: tuple[str, float], _: Ready) -> None:
    handle = RunHandle(Path(task[0]))
    stand_by(handle)
    with ExitStack() as stack:
        # One thread for each address keeps its messages in order, and apart from a dead server's.
        senders: dict[str, ThreadPoolExecutor] = {}

        def tell(message: Message) -> None:
            for address in saved_addresses():
                if address not in senders:
                    senders[address] = stack.enter_context(ThreadPoolExecutor(1))
                senders[address].submit(_deliver, message, address)

        with RunReader(handle.run_file) as run:
            header, news, going = run.header, News(run, task[1]), True
            while going:
                going = handle.running
                try:
                    for message in news.fresh():
                        tell(message)
                except LabsyncError:
                    logging.exception("The run's news could not be read")
                time.sleep(_LOOK_S * going)
        ending = _ending(handle)
        tell(messages.run_ended(header, handle.run_file, ending, ending.time or time.time()))


def _ending(handle: RunHandle) -> Ending:
    try:
        return wait_until_safe(handle)
    except LabsyncError as error:
        return Ending("failed", str(error))


def _deliver(message: Message, address: str) -> None:
    for pause_s in (0.0, *_RETRY_AFTER_S):
        time.sleep(pause_s)
        if address not in saved_addresses() or send(message, address):
            return


if __name__ == "__main__":
    run_errand("notifier", notify)
