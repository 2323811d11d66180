"""Threads, processes and a Dask cluster behind one interface."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any

import psutil

from labsync.base.errors import InputError, RunError

_CONNECT_TIMEOUT_S = 10


def usable_cores() -> int:
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    # Windows cannot wait for more processes than 61.
    return min(cores or 1, 61) if os.name == "nt" else cores or 1


@contextmanager
def thread_pool(workers: int) -> Iterator[Executor]:
    pool = ThreadPoolExecutor(workers, thread_name_prefix="sweep")
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _end_with_parent, (lifeline,))
    with lifeline, held_end:
        try:
            yield pool
            pool.shutdown()
        except BrokenProcessPool as error:
            raise RunError(
                "A worker process died. If memory ran out, use fewer workers. In a script, "
                'start the work under `if __name__ == "__main__":`.'
            ) from error
        finally:
            held_end.close()
            pool.shutdown()


def _end_with_parent(lifeline: Any) -> None:
    """A worker ends at once when its parent closes the line, cancelled or killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The scheduler gives the tasks of a lost worker to another."""
    try:
        import distributed
        from distributed.client import ClosedClientError
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask. Install labsync with its `cluster` extra."
        ) from error
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client: Any = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Start one with "
            "`dask scheduler` and give the address that it prints."
        ) from error
    try:
        yield client.get_executor(pure=False)
    except ModuleNotFoundError as error:
        raise RunError(f"A worker at {address} lacks {error.name}. Install it there.") from error
    except (CancelledError, OSError, distributed.KilledWorker, ClosedClientError) as error:
        raise RunError(
            f"The cluster at {address} failed ({type(error).__name__}). Once it is back, "
            "give the same command again."
        ) from error
    finally:
        client.close(timeout=_CONNECT_TIMEOUT_S)
