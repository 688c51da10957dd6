"""Running a compiled solver on a second thread, so that Python can hear Ctrl-C meanwhile."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

from docr.solvers.deadline import Deadline

_NAME = "docr-solver"
_POLL = 0.1
_GRACE = 0.3
"""Seconds that a solver may take past its deadline before it is abandoned."""


def solver_is_running() -> bool:
    """Whether a solver that was abandoned has yet to notice its deadline."""
    return any(thread.name == _NAME for thread in threading.enumerate())


def run_in_thread(
    work: Callable[[], Any], deadline: Deadline, meanwhile: Callable[[], None] = lambda: None
) -> Any:
    """What `work` returns, or None if it overruns. It must stop itself once `deadline` expires."""
    # Not a Future: Ctrl-C can leave the locks of one taken, and the solver waiting for ever.
    outcomes: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def attempt() -> None:
        try:
            outcomes.put((work(), None))
        except BaseException as error:
            outcomes.put((None, error))

    patience = deadline.after(deadline.left + _GRACE)
    try:
        # Not a daemon: one that calls back into a Python that is shutting down aborts it.
        threading.Thread(target=attempt, name=_NAME, daemon=False).start()
        while not patience.expired:
            try:
                result, error = outcomes.get(timeout=_POLL)
            except Empty:
                meanwhile()
                continue
            if error:
                raise error
            return result
    except BaseException:
        deadline.expire()
        raise
    return None
