"""Runs spread over this process, local cores or a Dask cluster. Each gives the same numbers."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from multiprocessing import parent_process
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from docr._studies.cluster import on_cluster
from docr._studies.jobs import Finished, Job, died, run, run_packed
from docr._studies.streams import open_missing_streams
from docr.cases.errors import InputError
from docr.solvers.searches import unwrapped

Results = Generator[tuple[Job, Finished], None, None]


def run_jobs(jobs: list[Job], workers: int, scheduler: str | None) -> Results:
    """Yield each job with its result, as it finishes."""
    if jobs and scheduler:
        yield from on_cluster(jobs, _packed(jobs), scheduler)
    elif jobs and workers > 1:
        yield from _on_cores(jobs, workers)
    else:
        yield from ((job, run(job.optimiser, job.problem, job.options)) for job in jobs)


def _on_cores(jobs: list[Job], workers: int) -> Iterator[tuple[Job, Finished]]:
    packed, waiting = _packed(jobs), deque(jobs)
    while waiting:
        # A dead worker breaks its whole pool. Rerun each job alone, to find which killed it.
        for suspect in (yield from _until_broken(waiting, min(workers, len(waiting)), packed)):
            for _ in range(2):
                if not (yield from _until_broken(deque([suspect]), 1, packed)):
                    break
            else:
                yield suspect, died()


def _until_broken(
    waiting: deque[Job], workers: int, packed: dict[tuple[int, int], bytes]
) -> Generator[tuple[Job, Finished], None, list[Job]]:
    """Run the `waiting` jobs in one pool. If a worker dies, return those that were running."""
    from loky import ProcessPoolExecutor

    open_missing_streams()
    pool = ProcessPoolExecutor(workers, initializer=_start_worker)
    running: dict[Any, Job] = {}
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                job = waiting[0]
                running[pool.submit(run_packed, packed[job[:2]], job.options)] = job
                waiting.popleft()
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                finished = future.result()
                yield running.pop(future), finished
    except BrokenExecutor:
        for future in [each for each in running if each.done() and not each.exception()]:
            yield running.pop(future), future.result()
        return list(running.values())
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Next, loky enables faulthandler, which needs sys.stderr.
    open_missing_streams()
    # What an optimiser prints must not end up in a JSON document.
    os.dup2(2, 1)
    threading.Thread(target=_leave_with, args=[parent_process()], daemon=True).start()


def _leave_with(parent: BaseProcess) -> None:
    # Windows never changes a parent's id, but there loky holds the parent's process handle.
    if parent.sentinel is not None:
        parent.join()
    else:
        while os.getppid() == parent.pid:
            time.sleep(0.5)
    os._exit(1)


def _packed(jobs: list[Job]) -> dict[tuple[int, int], bytes]:
    return {key: _pack(job) for key, job in {job[:2]: job for job in jobs}.items()}


def _pack(job: Job) -> bytes:
    """Pickle a job. A module in the current directory is included, as a cluster would lack it."""
    import cloudpickle

    module = sys.modules.get(getattr(unwrapped(job.optimiser), "__module__", ""))
    local = Path(getattr(module, "__file__", None) or "").resolve().parent == Path.cwd()
    if local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((job.optimiser, job.problem)))
    except Exception as error:
        raise InputError(f"a method cannot be sent to workers ({error}). Use one worker.") from None
    finally:
        if local:
            cloudpickle.unregister_pickle_by_value(module)
