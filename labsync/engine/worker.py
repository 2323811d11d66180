"""The engine's process. Orders come in on one pipe, and heartbeats go out on the other."""

import logging
import os
import pkgutil
import queue

from labsync.base.log import start_log
from labsync.base.processes import own_pipes
from labsync.engine import pipes
from labsync.engine.engine import run_program
from labsync.engine.job import ENDING, JOB
from labsync.engine.orders import Order
from labsync.rig.backends import parse_profile, rig_class
from labsync.storage.run_records import Ending

HEARTBEAT = "alive"
_LAST_WORD_S = 5.0


def main() -> None:
    incoming, outgoing = own_pipes()
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    pipes.on_termination(lambda name: orders.put(Order("interrupt", f"The engine got {name}.")))
    job = JOB.validate_json(incoming.readline())
    pipes.listen(
        incoming,
        lambda line: orders.put(Order.decode(line)),
        lambda: orders.put(Order("interrupt", "The guardian has gone.")),
    )

    outbox = pipes.Outbox(outgoing)

    def announce(ending: Ending) -> None:
        outbox.send(ENDING.dump_json(ending).decode())

    profile = parse_profile(job.header.profile_text).value
    ending = run_program(
        pkgutil.resolve_name(job.program),
        rig_class(profile)(profile, job.options),
        job.run_file,
        orders,
        job.speed,
        heartbeat=lambda: outbox.send(HEARTBEAT),
        announce=announce,
    )
    announce(ending)
    outbox.close(_LAST_WORD_S)


if __name__ == "__main__":
    start_log("engine")
    try:
        main()
    except BaseException:
        logging.exception("The engine failed")
    # A driver's thread must not keep the process, and with it the rig, from being let go.
    os._exit(0)
