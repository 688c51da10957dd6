"""Runs spread over this process, local cores or a Dask cluster. Each gives the same numbers."""

import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from docr._study.running import Finished, run, run_packed, versions
from docr.cases._errors import InputError, import_extra
from docr.solvers._search import SearchOptions

_CONNECT_SECONDS = 15


class Job(NamedTuple):
    case: int
    method: int
    optimiser: Any
    problem: Any
    options: SearchOptions


Results = Generator[tuple[Job, Finished], None, None]


def run_jobs(jobs: list[Job], workers: int, scheduler: str | None) -> Results:
    """Yield each job with its result, as it finishes."""
    if jobs and scheduler:
        yield from _on_cluster(jobs, scheduler)
    elif jobs and workers > 1:
        yield from _on_cores(jobs, workers)
    else:
        yield from ((job, run(job.optimiser, job.problem, job.options)) for job in jobs)


def _on_cores(jobs: list[Job], workers: int) -> Iterator[tuple[Job, Finished]]:
    packed, waiting = _packed(jobs), deque(jobs)
    while waiting:
        # A lost worker takes its pool down. Alone, a run shows whether it was the cause.
        for suspect in (yield from _until_broken(waiting, min(workers, len(waiting)), packed)):
            for _ in range(2):
                if not (yield from _until_broken(deque([suspect]), 1, packed)):
                    break
            else:
                yield suspect, _died()


def _until_broken(
    waiting: deque[Job], workers: int, packed: dict[tuple[int, int], bytes]
) -> Generator[tuple[Job, Finished], None, list[Job]]:
    """Work through `waiting`. Return the jobs that were under way if a worker is lost."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),))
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
        return list(running.values())
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What an optimiser prints must not end up in a JSON document.
    os.dup2(2, 1)
    # On Windows a launcher stands between a worker and its parent.
    if os.name != "nt":
        threading.Thread(target=leave_with_parent, daemon=True).start()


def _on_cluster(jobs: list[Job], scheduler: str) -> Iterator[tuple[Job, Finished]]:
    distributed, packed = import_extra("distributed", "dask"), _packed(jobs)
    trouble = "Start `dask scheduler` and `dask worker`, and give the address that they print."
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {scheduler} ({error}). {trouble}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"waiting for a worker to join {scheduler}.", stacklevel=2)
        try:
            client.wait_for_workers(1, timeout=4 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {scheduler} has no workers. {trouble}") from None
        futures = {
            client.submit(run_packed, packed[job[:2]], job.options, pure=False): job for job in jobs
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise InputError(f"the scheduler at {scheduler} was lost. {trouble}")
            died = isinstance(future.exception(), distributed.KilledWorker)
            yield futures[future], _died() if died else future.result()


def _died() -> Finished:
    return Finished(None, "its worker process died each time it was tried", versions())


def _packed(jobs: list[Job]) -> dict[tuple[int, int], bytes]:
    return {key: _pack(job) for key, job in {job[:2]: job for job in jobs}.items()}


def _pack(job: Job) -> bytes:
    """A module in the current directory travels with the job: a cluster would not find it."""
    import cloudpickle

    module = sys.modules.get(getattr(job.optimiser, "__module__", ""))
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
