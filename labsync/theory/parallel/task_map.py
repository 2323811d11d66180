"""Map a function over tasks, in parallel."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TypeVar

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.theory.parallel.task_journal import open_journal, task_key
from labsync.theory.parallel.workers import cluster, process_pool, thread_pool, usable_cores

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MOST_WORKERS = 1024
_MOST_IN_FLIGHT = 2048
_REPORT_EVERY_S = 0.1


def map_tasks(
    function: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    *,
    workers: int | None = None,
    threads: bool = False,
    scheduler: str | None = None,
    journal: Path | None = None,
    progress: Progress = no_progress,
    doing: str = "Computing",
) -> list[_Result]:
    """Return `function(task)` for each task, in order.

    A task must carry its own seed; the results then do not depend on who computed them.
    The work goes to `workers` spawned processes (by default one a core), to threads if `threads`
    is set (for functions that release the GIL), or to the Dask `scheduler`. `progress` is called
    in this thread, ten times a second, and may raise to cancel.

    With a `journal`, results must be JSON values, and tasks must have a repr that tells them
    apart. Tasks that the journal already holds are not done again.
    """
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"The number of workers must be from 1 to {_MOST_WORKERS}.")
    results: dict[int, _Result] = {}
    with ExitStack() as stack:
        log = stack.enter_context(open_journal(journal)) if journal else None
        if log:
            name = f"{function.__module__}.{function.__qualname__}"
            keys = [task_key(name, task) for task in tasks]
            results = {k: log.results[key] for k, key in enumerate(keys) if key in log.results}
        waiting = {k: task for k, task in enumerate(tasks) if k not in results}
        if waiting:
            count = min(workers or usable_cores(), len(waiting))
            # Work worth a journal may be long, and only a process can be ended at once.
            local = thread_pool if threads or (count == 1 and not log) else process_pool
            pool = stack.enter_context(local(count) if scheduler is None else cluster(scheduler))
            for finished in _completions(pool, function, waiting):
                for k, future in finished:
                    results[k] = log.add(keys[k], future.result()) if log else future.result()
                progress(len(results) / len(tasks), f"{doing}: {len(results)} of {len(tasks)}")
    return [results[k] for k in range(len(tasks))]


def _completions(
    pool: Executor, function: Callable[[_Task], _Result], waiting: dict[int, _Task]
) -> Iterator[list[tuple[int, Future[_Result]]]]:
    """Yield what has finished since the last time, which may be nothing."""
    queue = iter(waiting.items())
    running: dict[Future[_Result], int] = {}
    while True:
        for k, task in islice(queue, _MOST_IN_FLIGHT - len(running)):
            running[pool.submit(function, task)] = k
        if not running:
            return
        done, _ = wait(running, _REPORT_EVERY_S, FIRST_COMPLETED)
        yield sorted((running.pop(future), future) for future in done)
