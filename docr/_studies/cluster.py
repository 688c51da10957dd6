"""Runs on a Dask cluster.

When a worker is lost, Dask counts a failure for every task that was queued on it, and recomputes
the results that it held. So each worker is given one run, and the next only once that is fetched.
"""

import warnings
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from docr._studies.jobs import Finished, Job, died, run_packed
from docr.cases.errors import InputError, import_extra

_CONNECT_SECONDS = 15
_POLL_SECONDS = 0.5
_TRIES = 2
_FIX = "Start `dask scheduler` and `dask worker`, and give the address that they print."


def on_cluster(
    jobs: list[Job], packed: Mapping[tuple[int, int], bytes], scheduler: str
) -> Iterator[tuple[Job, Finished]]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {scheduler} ({error}). {_FIX}") from None
    lost = InputError(f"the scheduler at {scheduler} was lost. {_FIX}")
    waiting, deaths = deque(jobs), Counter[tuple[int, int, int]]()
    running: dict[str, tuple[Job, Any]] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    with client:
        while waiting or running:
            try:
                alive = _workers(client, scheduler, wait=not running)
            except (OSError, RuntimeError):
                raise lost from None
            for worker, (job, future) in [*running.items()]:
                if future.cancelled():
                    raise lost
                finished = None
                try:
                    with suppress(TimeoutError):
                        if future.done() and worker in alive:
                            finished = future.result(timeout=_CONNECT_SECONDS)
                except (
                    distributed.KilledWorker
                ):  # It came back at the same address, and died again.
                    finished = died()
                if finished is None and worker in alive:
                    continue
                future.cancel()
                del running[worker]
                deaths[job[:3]] += finished is None
                if finished or deaths[job[:3]] == _TRIES:
                    yield job, finished or died()
                else:
                    # Last, since a worker may not come back, and the other runs need one.
                    waiting.append(job)
            for worker in [each for each in alive if each not in running][: len(waiting)]:
                job = waiting.popleft()
                arguments = packed[job[:2]], job.options
                future = client.submit(run_packed, *arguments, workers=[worker], pure=False)
                future.add_done_callback(lambda _: ended.put(None))
                running[worker] = job, future
            with suppress(Empty):
                ended.get(timeout=_POLL_SECONDS if running else 0)


def _workers(client: Any, scheduler: str, wait: bool) -> list[str]:
    if (found := client.nthreads()) or not wait:
        return [*found]
    warnings.warn(f"waiting for a worker to join {scheduler}.", stacklevel=2)
    try:
        client.wait_for_workers(1, timeout=4 * _CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(f"the scheduler at {scheduler} has no workers. {_FIX}") from None
    return [*client.nthreads()]
