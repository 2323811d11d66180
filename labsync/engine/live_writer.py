"""The recorder's writer: it watches the electrodes, and packs on while the disk works."""

from collections.abc import Sequence
from concurrent.futures import Future, wait
from pathlib import Path

from labsync.engine.vitals import Vitals
from labsync.rig.background import in_background
from labsync.storage.run_records import Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter

_Statements = list[tuple[str, Sequence[object]]]


class LiveWriter(RunWriter):
    """Statements wait in memory for their commit, so the file is locked only for that long."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._vitals = Vitals(self.header.electrodes, self.header.requested_rate_hz)
        self._statements: _Statements = []
        self._committing: Future[None] | None = None
        self.set_fact("inode", path.stat().st_ino)

    def append(self, samples: Samples) -> None:
        super().append(samples)
        for event in self._vitals.watch(samples):
            self.add_event(event)

    def set_segment(self, segment: Segment, trials: Sequence[TrialRecord] = ()) -> None:
        super().set_segment(segment, trials)
        self._vitals.use(column for trial in trials for column in trial.pair.columns)

    def commit(self, *, wait: bool = True) -> None:
        """Without `wait`, a failure is raised by the next commit, which then writes nothing."""
        self._blocks.flush()
        statements, self._statements = self._statements, []
        if self._committing is not None:
            self._committing.result()
        if wait:
            self._transact(statements)
        else:
            self._committing = in_background(lambda: self._transact(statements))

    def settle(self) -> None:
        """Wait until the connection is free."""
        if self._committing is not None:
            wait([self._committing])

    def _execute(self, statement: str, values: Sequence[object]) -> None:
        self._statements.append((statement, values))

    def _transact(self, statements: _Statements) -> None:
        for statement, values in statements:
            self._connection.execute(statement, values)
        self._connection.commit()
