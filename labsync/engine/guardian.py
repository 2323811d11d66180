"""The guardian's process. It holds the rig, starts the engine, and outlives it to make sure."""

import json
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from filelock import Timeout

from labsync.base.errors import InputError, LabsyncError
from labsync.base.log import start_log
from labsync.base.processes import own_pipes
from labsync.engine import pipes
from labsync.engine.job import ENDING, JOB, Job
from labsync.engine.locks import claims_of, holding_rig
from labsync.engine.mailbox import Mailbox
from labsync.engine.session_end import before_session_ends
from labsync.engine.watch import Watch
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.profile import Profile
from labsync.storage.run_endings import record_ending, reserve_ending
from labsync.storage.run_format import fold_log, recording_lock, spare_ending
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending
from labsync.storage.run_writer import RunWriter, create_run_file

#: The longest that a sign-out or shutdown is held up: time for a device's reset.
_SESSION_END_S = 25.0


def guard(job: Job, watch: Watch, on_ready: Callable[[], None]) -> Ending:
    profile = parse_profile(job.header.profile_text).value
    mailbox = Mailbox(job.run_file)
    with ExitStack() as stack:
        # The file's lock goes last: whoever sees the run end may take the rig at once.
        file_stack = stack.enter_context(ExitStack())
        stack.enter_context(holding_rig(profile))
        unsafe = _claim_file(job, file_stack)
        stack.enter_context(mailbox.opened(claims_of(profile)))
        on_ready()
        try:
            return _run_guarded(job, profile, watch, mailbox)
        except LabsyncError as error:
            ending = Ending("failed", str(error), unsafe, time.time())  # The rig is untouched.
            record_ending(job.run_file, ending)
            return ending


def _claim_file(job: Job, stack: ExitStack) -> tuple[str, ...] | None:
    """Returns the doubts about the rig with which the run last ended."""
    lock = recording_lock(job.run_file)
    try:
        job.run_file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(f"{job.run_file}: is being recorded now. Wait for it to end.") from None
    except OSError as error:
        raise InputError(
            f"{job.run_file.parent}: cannot be written ({error.strerror}). Choose another folder."
        ) from error

    @stack.callback
    def release() -> None:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        fold_log(job.run_file)

    if not job.resume:
        create_run_file(job.run_file, job.header)
        reserve_ending(job.run_file)
        return ()
    with RunReader(job.run_file) as run, RunWriter(job.run_file) as writer:
        if (last := run.recorded_ending).status == "running":
            writer.end(last := run.unrecorded_ending())
        writer.begin_again()
    reserve_ending(job.run_file)
    return last.unsafe


def _run_guarded(job: Job, profile: Profile, watch: Watch, mailbox: Mailbox) -> Ending:
    kind = rig_class(profile)
    in_real_time = job.speed == 1 or not kind.simulated
    with ExitStack() as stack:
        if in_real_time:
            _keep_awake(stack)
        job = replace(job, options=stack.enter_context(kind.provide(profile, job.options)))
        # Made now, so that no time goes on loading drivers when it is needed.
        rig = kind(profile, job.options)
        stack.callback(rig.close)
        ending = Ending("interrupted", "The guardian failed. See the log.")
        try:
            ending = watch.over(job, mailbox, in_real_time)
        finally:
            if ending.unsafe != ():
                ending = replace(ending, unsafe=tuple(rig.make_safe()), time=time.time())
            record_ending(job.run_file, ending)
        if ending.moved_to:
            mailbox.forward(ending.moved_to)
            _tidy_after_move(job.run_file, Path(ending.moved_to))
        return ending


def _tidy_after_move(before: Path, now: Path) -> None:
    """The lock has gone along with a renamed folder, and the spare has stayed behind a file."""
    with suppress(OSError):
        spare_ending(before).unlink(missing_ok=True)
        Path(recording_lock(now).lock_file).unlink(missing_ok=True)


def _keep_awake(stack: ExitStack) -> None:
    from wakepy import keep

    if not stack.enter_context(keep.running(on_fail="pass")).active:
        logging.warning("This computer could not be kept awake.")


def main() -> None:
    incoming, outgoing = own_pipes()
    watch = Watch()
    pipes.on_termination(lambda name: watch.interrupt(f"The guardian got {name}."))
    job = JOB.validate_json(incoming.readline())
    gone = "The program that started the run has gone."
    pipes.listen(
        incoming,
        lambda _: watch.renew_lease(),
        lambda: watch.interrupt(gone) if job.tethered else None,
    )
    done = threading.Event()

    def end_first() -> None:
        watch.interrupt("Windows was signing out, shutting down or restarting.")
        done.wait(_SESSION_END_S)

    before_session_ends(end_first)
    try:
        ending = guard(job, watch, on_ready=lambda: pipes.send(outgoing, "{}"))
    except LabsyncError as error:
        pipes.send(outgoing, json.dumps({"error": str(error), "exit_code": error.exit_code}))
    else:
        pipes.send(outgoing, ENDING.dump_json(ending).decode())
    finally:
        done.set()


if __name__ == "__main__":
    start_log("guardian")
    try:
        main()
    except BaseException:
        logging.exception("The guardian failed")
    os._exit(0)
