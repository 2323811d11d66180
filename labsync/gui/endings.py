"""The safe-state button's work, and telling how a run ended."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject

from labsync.base.errors import InputError
from labsync.experiment.following import safety_alarm
from labsync.experiment.safety import make_rig_safe
from labsync.gui.starting import resume
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry, run_entry
from labsync.rig.backends import parse_profile
from labsync.rig.checks import Check
from labsync.rig.profile import Profile
from labsync.storage.run_records import Ending


class Endings(QObject):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        #: The profile, as text, of a run that ended without reaching the safe state.
        self._doubted: str | None = None
        bench.control.changed.connect(self._remember_run)
        bench.control.ended.connect(self._ended)

    def make_safe(self) -> None:
        """A run's engine is the quickest way to its rig. Without one, the rig is opened here."""
        bench = self._bench
        bench.control.abort()
        bench.safe_pressed.emit()
        bench.notices.tell("Going to the safe state…", "warning", topic="safe")
        header, chosen = bench.control.header, bench.rig.last_valid
        held = header.profile_text if header and bench.control.running else self._doubted
        for text in dict.fromkeys(filter(None, (held, chosen.text))):
            name = f"safe {hash(text)}"
            if name not in bench.jobs.running:
                work = partial(_make_safe, text)
                bench.jobs.start(name, work, partial(self._tell_safety, text), failed=self._unsafe)

    def tell_unseen(self) -> None:
        """At start-up: how the run ended that the app was following when it was last open."""
        try:
            entry = run_entry(Path(self._bench.preferences.unseen_run))
        except InputError:
            return
        if entry.ending.status != "running":
            self._tell(entry)

    def _remember_run(self) -> None:
        if run := self._bench.control.running:
            self._bench.notices.dismiss("ending")
            self._bench.preferences.unseen_run = str(run.run_file)
            self._bench.preferences.save()

    def _ended(self, ending: Ending) -> None:
        control = self._bench.control
        if control.handle and control.header:
            self._tell(RunEntry(control.handle.run_file, control.header, ending, 0.0))

    def _tell(self, run: RunEntry) -> None:
        bench, ending = self._bench, run.ending
        if alarm := safety_alarm(ending):
            self._doubted = run.header.profile_text
            self._alarm(alarm.replace("run `labsync safe`", "press Safe state"))
        else:
            bench.preferences.unseen_run = ""
        state = {"finished": "has finished", "failed": "failed"}.get(ending.status)
        text = f"“{run.header.name}” {state or f'was {ending.status}'}. {ending.reason}"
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
            self._unsafe(" ".join(doubts))
            return
        notices = self._bench.notices
        if self._doubted == profile_text:
            self._doubted = None
            self._bench.preferences.unseen_run = ""
            notices.dismiss("alarm")
        if not any(name.startswith("safe ") for name in self._bench.jobs.running):
            notices.dismiss("safe")
        notices.tell(checks[-1].detail)

    def _unsafe(self, cause: object) -> None:
        self._bench.notices.dismiss("safe")
        self._alarm(f"THE CELL MAY STILL BE LIVE. {cause} Switch it off at the potentiostat.")

    def _alarm(self, text: str) -> None:
        self._bench.notices.dismiss("news")
        self._bench.notices.tell(text, "alarm")


def _make_safe(profile_text: str, _: object) -> list[Check]:
    profile: Profile = parse_profile(profile_text).value
    return make_rig_safe(profile)
