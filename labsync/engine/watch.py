"""The guardian's watch over the engine: pass it orders, and end it if it hangs."""

import math
import queue
import threading
import time

from labsync.base.processes import spawn
from labsync.engine import pipes
from labsync.engine.job import ENDING, JOB, Job
from labsync.engine.mailbox import EngineCard, Mailbox
from labsync.engine.orders import Order
from labsync.engine.worker import HEARTBEAT
from labsync.storage.run_records import Ending

#: The longest silence from an engine whose cell may be on. A read gives up after 2 s.
HANG_S = 5.0
#: A simulation at full speed endangers nothing, and may be waiting for a slow disk.
SIMULATION_HANG_S = 30.0
#: While the cell is off: for loading, compiling and connecting, or for finishing the file.
OFF_S = 180.0
#: How long an engine has to obey an order to go to the safe state at once.
OBEY_S = 1.5
_POLL_S = 0.03
#: If the guardian itself stood still this long, the whole computer did, and the engine gets as
#: long to wake.
_ASLEEP_S = 3.0


class Watch:
    def __init__(self) -> None:
        self._own_orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self._lease_renewed = time.monotonic()
        self._deadline = math.inf
        self._hang_s = HANG_S
        self._obey_by = math.inf
        self._announced: Ending | None = None
        self._gone = threading.Event()

    def interrupt(self, reason: str) -> None:
        """May be called from a signal handler."""
        self._own_orders.put(Order("interrupt", reason))

    def renew_lease(self) -> None:
        self._lease_renewed = time.monotonic()

    def over(self, job: Job, mailbox: Mailbox, in_real_time: bool) -> Ending:
        """Returns once the engine's process is gone. `unsafe` is None if it did not say."""
        self._hang_s = HANG_S if in_real_time else SIMULATION_HANG_S
        self._deadline = time.monotonic() + OFF_S
        self.renew_lease()  # Until now, the front had no run whose lease it could renew.
        engine = spawn("labsync.engine.worker")
        try:
            mailbox.name_engine(EngineCard(engine.pid, job.options if in_real_time else None))
            outbox = pipes.Outbox(engine.stdin)
            outbox.send(JOB.dump_json(job).decode())
            pipes.listen(engine.stdout, self._hear, self._gone.set)
            return self._watch(job, mailbox, outbox)
        finally:
            engine.kill()
            engine.wait()

    def _watch(self, job: Job, mailbox: Mailbox, outbox: pipes.Outbox) -> Ending:
        overdue = Ending("interrupted", "The engine hung, and was ended.")
        now = time.monotonic()
        while not self._gone.wait(_POLL_S):
            before, now = now, time.monotonic()
            if now > before + _ASLEEP_S:
                self._deadline = max(self._deadline, now + _ASLEEP_S)
            orders = mailbox.collect()
            while not self._own_orders.empty():
                orders.append(self._own_orders.get())
            if job.lease_s and now > self._lease_renewed + job.lease_s:
                orders.append(Order("interrupt", "The controlling window stopped answering."))
            for order in orders:
                if self._obey_by == math.inf:
                    outbox.send(order.encode())
                    if order.action in ("abort", "interrupt"):
                        self._obey_by = now + OBEY_S
                        stopped = order.action == "abort"
                        overdue = Ending("stopped" if stopped else "interrupted", order.text)
            safe = self._announced is not None and self._announced.unsafe == ()
            if now > self._deadline or (now > self._obey_by and not safe):
                return self._announced or overdue
        return self._announced or Ending("interrupted", "The engine died.")

    def _hear(self, line: str) -> None:
        if line == HEARTBEAT:
            self._deadline = time.monotonic() + self._hang_s
        else:
            self._announced = ENDING.validate_json(line)
            wait_s = OFF_S if self._announced.unsafe == () else self._hang_s
            self._deadline = time.monotonic() + wait_s
