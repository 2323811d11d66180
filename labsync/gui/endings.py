"""The safe-state button's work, and telling how a run ended."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from labsync.base.errors import InputError
from labsync.base.phrases import counted
from labsync.experiment.following import safety_alarm
from labsync.experiment.notify.escort import latest_run
from labsync.experiment.safety import make_rig_safe
from labsync.gui.starting import resume
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry, run_entry
from labsync.rig.backends import parse_profile
from labsync.rig.checks import Check
from labsync.rig.profile import Profile
from labsync.storage.run_records import Ending
from labsync.unattended.queue_file import Entry, Queue
from labsync.unattended.run_queue import read_queue, stop_queue_for_safety


class Endings(QObject):
    #: What is known of a rig's safe state has changed.
    changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        #: Profiles, as text: of rigs whose safe state was last in doubt, and last confirmed.
        self.doubted: set[str] = set()
        self.confirmed: set[str] = set()
        self._told = ""
        self._queue_told: list[Entry] | None = None
        bench.control.changed.connect(self._forget_ending)
        bench.control.ended.connect(self._ended)

    def make_safe(self) -> None:
        """A run's engine is the quickest way to its rig. Without one, the rig is opened here."""
        bench = self._bench
        bench.control.abort()
        bench.jobs.start("write stopped queue", lambda _: stop_queue_for_safety(), repr)
        bench.safe_pressed.emit()
        bench.notices.tell("Going to the safe state…", "warning", topic="safe")
        header, chosen = bench.control.header, bench.rig.last_valid
        held = [header.profile_text] if header and bench.control.running else []
        held += [other.profile_text for other in bench.control.others]
        for text in dict.fromkeys([*held, *self.doubted, chosen.text]):
            name = f"safe {hash(text)}"
            if name not in bench.jobs.running:
                done, failed = partial(self._tell_safety, text), partial(self._unsafe, text)
                bench.jobs.start(name, partial(_make_safe, text), done, failed=failed)

    def tell_unseen(self) -> bool:
        """At start-up: how the latest run ended, unless that was shown. True if it is news."""
        self._ask_queue(halting=False)
        try:
            entry = run_entry(path) if (path := latest_run()) else None
        except InputError:
            return False
        if entry is None or entry.ending.status == "running":
            return False
        if _mark(entry) == self._bench.preferences.seen_ending:
            return False
        self._tell(entry)
        return entry.header.kind not in ("explore", "doctor")

    def _forget_ending(self) -> None:
        """A notice that the cell is safe must not outlast that."""
        if self._bench.control.busy:
            self._bench.notices.dismiss("is safe")
        if self._bench.control.starting:
            self._bench.notices.dismiss("ending")

    def _seen(self) -> None:
        """An ending that leaves the cell in doubt is told again at each start, until it is safe."""
        if self._told and not self.doubted:
            self._bench.preferences.seen_ending = self._told
            self._bench.preferences.save()

    def _ended(self, ending: Ending) -> None:
        control = self._bench.control
        if control.handle and control.header:
            self._learn(control.header.profile_text, safe=ending.unsafe == ())
            self._tell(RunEntry(control.handle.run_file, control.header, ending, 0.0))
        if ending.status != "finished":
            self._ask_queue(halting=True)

    def _ask_queue(self, *, halting: bool) -> None:
        """`halting` if its player is about to stop it. The Night page tells of a damaged one."""

        def tell(queue: Queue) -> None:
            stopped = queue.stopped_because or (halting and queue.going)
            if stopped and queue.entries and queue.entries != self._queue_told:
                self._queue_told = queue.entries
                text = f"The queue has stopped, with {counted(len(queue.entries), 'run')} to go."
                actions = {"See the queue": partial(self._bench.page_wanted.emit, "Night")}
                self._bench.notices.tell(text, "warning", actions, "queue")

        self._bench.jobs.start("stopped queue", lambda _: read_queue(), tell, failed=repr)

    def _tell(self, run: RunEntry) -> None:
        bench, ending = self._bench, run.ending
        if alarm := safety_alarm(ending):
            self._learn(run.header.profile_text, safe=False)
            self._alarm(alarm.replace("run `labsync safe`", "press Safe state"))
        self._told = _mark(run)
        self._seen()
        # It may stay while the queue's next run is on, so it says nothing of the cell.
        verb = ending.status if ending.status in ("finished", "failed") else f"was {ending.status}"
        text = f"“{run.header.name}” {verb} {ending.when}. {ending.reason}".strip()
        if ending.status in ("failed", "interrupted"):
            actions = {"Resume": partial(resume, bench, run.path)} if run.resumable else {}
            bench.notices.tell(text, "error", actions, "ending")
        elif run.header.kind == "experiment":
            actions = {"See the results": partial(bench.results_wanted.emit, [run.path])}
            bench.notices.tell(text, "news", actions, "ending")
        elif run.header.kind in ("survey", "onset") and ending.status == "finished":
            actions = {"See the findings": partial(bench.page_wanted.emit, "Prepare")}
            bench.notices.tell(text, "news", actions, "ending")

    def _tell_safety(self, profile_text: str, checks: list[Check]) -> None:
        if doubts := [check.detail for check in checks if not check.ok]:
            self._unsafe(profile_text, " ".join(doubts))
            return
        notices = self._bench.notices
        was_doubted = profile_text in self.doubted
        self._learn(profile_text, safe=True)
        if was_doubted and not self.doubted:
            self._seen()
            notices.dismiss("alarm")
        if not any(name.startswith("safe ") for name in self._bench.jobs.running):
            notices.dismiss("safe")
        notices.tell(checks[-1].detail, topic="is safe")

    def _learn(self, profile_text: str, *, safe: bool) -> None:
        (self.confirmed if safe else self.doubted).add(profile_text)
        (self.doubted if safe else self.confirmed).discard(profile_text)
        self.changed.emit()

    def _unsafe(self, profile_text: str, cause: object) -> None:
        self._learn(profile_text, safe=False)
        self._bench.notices.dismiss("safe")
        self._alarm(f"THE CELL MAY STILL BE LIVE. {cause} Switch it off at the potentiostat.")

    def _alarm(self, text: str) -> None:
        self._bench.notices.dismiss("is safe")
        self._bench.notices.tell(text, "alarm")


def _mark(run: RunEntry) -> str:
    """A resumed run ends anew."""
    return f"{run.header.run_id} {run.ending.time}"


def _make_safe(profile_text: str, _: object) -> list[Check]:
    profile: Profile = parse_profile(profile_text).value
    return make_rig_safe(profile)
