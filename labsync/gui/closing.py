"""What is asked before the window closes."""

from collections.abc import Callable

from labsync.experiment.following import safety_alarm
from labsync.gui.workbench import Workbench
from labsync.storage.run_records import Ending


def has_questions(bench: Workbench) -> bool:
    modified = bench.protocol.modified or bench.rig.modified
    return bench.control.busy or modified or _must_finish(bench)


def _must_finish(bench: Workbench) -> bool:
    return any(name.startswith(("safe ", "write ")) for name in bench.jobs.running)


def ask_before_closing(bench: Workbench, close: Callable[[], object]) -> None:
    if _must_finish(bench):
        bench.notices.tell("A file is being written, or the rig made safe. Close the window after.")
        return
    bench.after_saving(
        bench.protocol, lambda: bench.after_saving(bench.rig, lambda: _ask_about_run(bench, close))
    )


def _ask_about_run(bench: Workbench, close: Callable[[], object]) -> None:
    control = bench.control

    def close_if_safe(ending: Ending) -> None:
        control.ended.disconnect(close_if_safe)
        if safety_alarm(ending) is None:
            close()

    def stop() -> None:
        if control.running:
            control.ended.connect(close_if_safe)
            control.running.stop("Stopped as the window was closed.")
            bench.notices.tell("Stopping. The window closes once the cell is safe.")
        elif not control.starting:
            close()

    if not control.busy:
        close()
    elif control.starting:
        bench.notices.tell("A run is starting. Close the window again in a moment.")
    elif not control.scheduled:
        text = "This run cannot go on without the window. The cell goes to its safe state first."
        sheet = bench.sheets.ask("The cell is on", text, {"Stop and close": stop})
        control.ended.connect(sheet.dismiss)
    else:
        text = (
            "It can go on to its end without the window, and so can the queue. "
            "Open labsync again to see it."
        )
        sheet = bench.sheets.ask(
            "A run is under way", text, {"Stop and close": stop, "Leave it running": close}
        )
        control.ended.connect(sheet.dismiss)
