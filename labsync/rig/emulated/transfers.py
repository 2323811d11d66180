"""Writing to and reading from an emulated task, with the waits and the shortfalls of both."""

import time
from collections.abc import Callable

from labsync.base.arrays import Floats
from labsync.rig.emulated.catalog import Refusal
from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.task import Task

_WAKE_S = 0.02


def write_now(daq: Daq, task: Task, values: list[float]) -> None:
    daq.reserve(task)
    task.reserved = task.running
    for channel, value in zip(task.channels, values, strict=True):
        daq.put_out(channel, value)


def write(daq: Daq, task: Task, rows: Floats, timeout_s: float) -> int:
    """Returns how many rows it took."""
    if not daq.is_in_time(task):
        daq.catch_up()
    task.check()
    if not (abs(rows) <= task.ranges_v).all():
        raise Refusal(-200561, "Attempted writing analog data that is too large or too small.")
    if not task.rate_hz:
        write_now(daq, task, rows[-1].tolist())
        return 1
    if task.single_point:
        if not task.running:
            raise Refusal(-200846, "A single point cannot be written before the task starts.")
        task.point = rows[-1:]
        return 1
    task.buffer_size = task.buffer_size or len(rows)
    if daq.bench.faults.holds("partial-write"):
        rows = rows[: (len(rows) + 1) // 2]
    if task.running and daq.bench.real_time:
        _wait(daq, task, lambda: len(task.rows) + len(rows) <= task.buffer_size, timeout_s)
    fitting = rows[: max(task.buffer_size - len(task.rows), 0)]
    if len(fitting):
        task.rows.put(fitting)
        task.last_written = fitting
        if task.running:
            task.refill()
    if len(fitting) < len(rows):
        text = "Some or all of the samples could not be written to the buffer yet."
        raise Refusal(-200292, text, written=len(fitting))
    return len(rows)


def read(daq: Daq, task: Task, count: int, timeout_s: float) -> Floats:
    if task.single_point or not (task.running and daq.bench.real_time):
        daq.catch_up()
    if not task.running and task.error is None:
        daq.start(task)
    if daq.bench.faults.holds("short-read"):
        count = (count + 1) // 2
    if task.single_point and len(task.fifo):  # A newer sample is on its way.
        task.rows.clear()
    if daq.bench.real_time:
        last = task.delivered - len(task.rows) + count - 1
        due_in_s = daq.seconds_until(last, float(task.converted_after_s.max()))
        _wait(daq, task, lambda: len(task.rows) >= count, timeout_s, due_in_s)
    while not daq.bench.real_time and task.running and len(task.rows) < count:
        ticks = task.ticks
        daq.advance(max(count - len(task.rows) - len(task.fifo), 1))
        if task.ticks == ticks:
            break
    task.check()
    if len(task.rows) < count:
        taken = len(task.rows)
        task.rows.clear()  # Over gRPC, samples that come with an error are lost.
        raise Refusal(-200284, "Some or all of the samples have not been acquired.", read=taken)
    return task.rows.take(count)


def wait_for_tick(daq: Daq, task: Task, timeout_s: float) -> None:
    task.check()
    if task.waited_for is not None and task.ticks > task.waited_for + 1:
        task.waited_for = None
        raise Refusal(-209802, "One or more sample clocks were missed since the last wait.")
    tick = task.waited_for = task.ticks
    if daq.bench.real_time:
        _wait(daq, task, lambda: task.ticks > tick, timeout_s, daq.seconds_until(tick))
    else:
        daq.advance(1)
    if task.ticks == tick:
        raise Refusal(-200284, "No sample clock came.")


def _wait(
    daq: Daq, task: Task, ready: Callable[[], bool], timeout_s: float, due_in_s: float | None = None
) -> None:
    started = time.monotonic()
    while task.running and not ready() and (waited_s := time.monotonic() - started) < timeout_s:
        # Once it is overdue, as in a burst, it looks less and less often.
        left_s = _WAKE_S if due_in_s is None else max(due_in_s - waited_s, 0) or waited_s / 8
        daq.lock.wait(min(left_s, _WAKE_S))
        daq.catch_up()
    task.check()
