import os
import sys
import threading

import pytest

from labsync.rig.priority import Priority

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It looks at Linux's scheduler.")


def test_every_thread_is_raised_behind_the_asking_one_and_lowered_again():
    ended, priority = threading.Event(), Priority()
    other = threading.Thread(target=ended.wait)
    other.start()

    def levels():
        return [os.sched_getparam(one).sched_priority for one in (0, other.native_id)]

    try:
        priority.set(True)
        assert levels() == ([2, 1] if priority.raised else [0, 0])
    finally:
        priority.set(False)
        after = levels()
        ended.set()
    assert after == [0, 0]


def test_a_refusal_is_no_error(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    priority = Priority()
    priority.set(True)
    assert not priority.raised
