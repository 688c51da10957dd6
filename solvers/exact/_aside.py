"""Running a compiled solver on another thread, so that Ctrl-C and deadlines do not wait."""

import atexit
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

_NAME = "docr-solver"
_POLL = 0.1
_PATIENCE = 0.3
"""Seconds past its deadline for which a solver is waited."""


def run_aside(
    work: Callable[[], Any],
    stop: threading.Event,
    deadline: float,
    meanwhile: Callable[[], None] = lambda: None,
) -> Any:
    """What `work` returns, or None if it is late. Then, and at Ctrl-C, it is told to `stop`."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=attempt, name=_NAME, daemon=True).start()
        while not wait([outcome], _POLL).done:
            meanwhile()
            if time.perf_counter() > deadline + _PATIENCE:
                return None
        return outcome.result()
    finally:
        if not outcome.done():
            stop.set()


def stragglers() -> list[threading.Thread]:
    """The solvers that were told to stop, and have not yet noticed."""
    return [thread for thread in threading.enumerate() if thread.name == _NAME]


@atexit.register
def _wait_for_stragglers() -> None:
    # One that calls back into an interpreter that is shutting down aborts the process.
    for thread in stragglers():
        thread.join()
