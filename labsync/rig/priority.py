"""Asking the system to run this process ahead of others, while a feedback loop is closed."""

import os
import sys
import threading
from contextlib import suppress

import psutil


class Priority:
    """A system that refuses leaves all as it was: Linux wants `ulimit -r 2` or more."""

    def __init__(self) -> None:
        self.raised = False

    def set(self, high: bool) -> None:
        if high != self.raised:
            with suppress(OSError, psutil.Error):
                _ask(high)
                self.raised = high


if sys.platform == "win32":
    import ctypes

    def _ask(high: bool) -> None:
        psutil.Process().nice(psutil.HIGH_PRIORITY_CLASS if high else psutil.NORMAL_PRIORITY_CLASS)
        # Otherwise a thread that waits for the interpreter wakes only every 16 ms.
        timers = ctypes.windll.winmm
        (timers.timeBeginPeriod if high else timers.timeEndPeriod)(1)

elif sys.platform == "linux":

    def _ask(high: bool) -> None:
        # All threads, since any of them may hold the interpreter. The one that asks comes first.
        for thread in psutil.Process().threads():
            level = high * (1 + (thread.id == threading.get_native_id()))
            with suppress(ProcessLookupError):
                policy = os.SCHED_RR if high else os.SCHED_OTHER
                os.sched_setscheduler(thread.id, policy, os.sched_param(level))

else:

    def _ask(high: bool) -> None:
        raise OSError("This system has no such priority.")
