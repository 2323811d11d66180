"""Ending a run as soon as its declared test is settled. Nothing of a look is shown to anyone."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from labsync.base.errors import InputError, RunError
from labsync.engine.session import Session
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.storage.run_reader import RunReader

if TYPE_CHECKING:
    from labsync.results.findings import Measured
    from labsync.results.trial import Trial

_LOOKING = "Seeing whether the declared test is settled"
_log = logging.getLogger(__name__)


def earlier_runs(protocol: Protocol) -> dict[str, str]:
    """The paths of the runs that this protocol continues, by their ids."""
    found = {}
    for name in protocol.test.earlier_runs if protocol.test else ():
        from labsync.results.declaration import question_of

        path = Path(name).expanduser().resolve()
        with RunReader(path) as run:
            header = run.header
        same = header.kind == "experiment" and question_of(protocol) == question_of(
            parse_protocol(header.protocol_text, name).value
        )
        if not same:
            raise InputError(
                f"{name} did not declare the same test. Copy its [test], or remove it from "
                "test.earlier_runs."
            )
        found[header.run_id] = str(path)
    return found


class Stopping:
    """Each decision is kept in the run file, so that a resumed run makes the same."""

    def __init__(self, session: Session, protocol: Protocol) -> None:
        self._session = session
        self._test = test = protocol.test
        self._paths = [session.run_file]
        self._known: dict[Trial, Measured] = {}
        if test is None or not test.earlier_runs:
            return
        from labsync.results.declaration import EARLIER_RUNS

        earlier = session.remember(EARLIER_RUNS, lambda: earlier_runs(protocol), _LOOKING)
        self._paths += map(Path, earlier.values())
        if session.remember("settled after batch 0", self._look, _LOOKING):
            raise RunError("The earlier runs have settled the declared test. Analyse them.")

    def is_settled(self, batch: int) -> bool:
        if self._test is None or (self._test.looks == 1 and self._test.pairs is None):
            return False
        answer = self._session.remember(f"settled after batch {batch}", self._try_look, _LOOKING)
        if isinstance(answer, str):
            self._session.warn(
                f"The declared test could not be looked at, so the run goes on. {answer}"
            )
        elif answer:
            from labsync.results.declaration import ENDED_BY_TEST

            self._session.remember(ENDED_BY_TEST, lambda: True, _LOOKING)
        return answer is True

    def _try_look(self) -> bool | str:
        """The results take the same looks again, so one that fails costs time and nothing else."""
        try:
            return self._look()
        except Exception as error:
            _log.exception("A look at the declared test failed")
            return str(error)

    def _look(self) -> bool:
        from labsync.results.measuring import analyse_trials, measure_trials
        from labsync.results.run_trials import run_trials

        trials, about = run_trials(self._paths, shown=False)
        new = [trial for trial in trials if trial not in self._known]
        self._known.update(zip(new, measure_trials(new), strict=True))
        results = analyse_trials(trials, about, known=self._known)
        return results.declared is not None and results.declared.course.verdict != "open"
