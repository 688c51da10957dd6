"""Running a compiled solver on another thread, so that Ctrl-C and deadlines do not wait."""

import atexit
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

_NAME = "docr-solver"
_POLL = 0.1
_PATIENCE = 0.3
"""Seconds past its deadline for which a solver is waited."""


def run_in_thread(
    work: Callable[[], Any],
    stop: threading.Event,
    deadline: float,
    meanwhile: Callable[[], None] = lambda: None,
) -> Any:
    """What `work` returns, or None if it is late. Then, and at Ctrl-C, it is told to `stop`."""
    # Not a Future: Ctrl-C can leave the locks of one taken, and the solver waiting for ever.
    outcomes: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def attempt() -> None:
        try:
            outcomes.put((work(), None))
        except BaseException as error:
            outcomes.put((None, error))

    outcome = None
    try:
        threading.Thread(target=attempt, name=_NAME, daemon=True).start()
        while outcome is None:
            try:
                outcome = outcomes.get(timeout=_POLL)
            except Empty:
                meanwhile()
                if time.perf_counter() > deadline + _PATIENCE:
                    return None
    finally:
        if outcome is None:
            stop.set()
    if outcome[1]:
        raise outcome[1]
    return outcome[0]


def stragglers() -> list[threading.Thread]:
    """The solvers that were told to stop, and have not yet noticed."""
    return [each for each in threading.enumerate() if each.name == _NAME and each.is_alive()]


@atexit.register
def _wait_for_stragglers() -> None:
    # One that calls back into an interpreter that is shutting down aborts the process.
    for thread in stragglers():
        thread.join()
