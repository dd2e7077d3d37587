"""Runs independent jobs in this process, on local cores or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from itertools import islice
from typing import NamedTuple, TypeVar

from ice_detection.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 10.0


class Workers(NamedTuple):
    executor: Executor | None  # None runs the jobs here
    size: int

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Generator[tuple[Job, Result], None, None]:
        """In the order of completion. Jobs are drawn only as workers come free, so stopping early wastes little."""
        if self.executor is None:
            yield from ((job, work(job)) for job in jobs)
            return
        waiting = iter(jobs)
        running: dict[Future[Result], Job] = {}
        try:
            while True:
                for job in islice(waiting, self.size + 1 - len(running)):
                    running[self.executor.submit(work, job)] = job
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


@contextlib.contextmanager
def open_workers(jobs: int | None = None, dask_address: str | None = None) -> Iterator[Workers]:
    """By default one process for each core."""
    if dask_address:
        with _cluster(dask_address) as workers:
            yield workers
        return
    jobs = jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    if jobs == 1:
        yield Workers(None, 1)
        return
    # Ctrl-C is left to the parent, which lets the running jobs end.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield Workers(pool, jobs)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}); give tcp://HOST:PORT of one") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(f"{address}: the scheduler has no workers; start some with `dask worker {address}`")
        yield Workers(client.get_executor(pure=False), threads)
