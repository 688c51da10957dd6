"""One call of Clarabel. It imports nothing of ours, so that it starts quickly as a script."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple


class Task(NamedTuple):
    """Minimise cost @ x, with side - rows @ x in `linear` half-lines and then in cones of 3."""

    cost: Any
    rows: Any
    side: Any
    linear: int
    until: float
    """By `time.time`, which processes share."""


def solve(task: Task, stopped: Callable[[], bool] = lambda: False) -> tuple[Any, Any, str]:
    """The last x and duals, and Clarabel's status."""
    import clarabel
    import numpy as np
    from scipy import sparse

    cones = [clarabel.NonnegativeConeT(task.linear)]
    cones += [clarabel.SecondOrderConeT(3)] * ((len(task.side) - task.linear) // 3)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    nothing, rows = sparse.csc_matrix((len(task.cost),) * 2), sparse.csc_matrix(task.rows)
    solver = clarabel.DefaultSolver(nothing, task.cost, rows, task.side, cones, settings)
    last = time.time()

    def enough(_: object) -> bool:
        """Its last point gives a bound too, so it ends where one more step might be late."""
        nonlocal last
        step, last = time.time() - last, time.time()
        return stopped() or last + 1.5 * step > task.until

    solver.set_termination_callback(enough)
    solution = solver.solve()
    return np.array(solution.x), np.array(solution.z), str(solution.status)


@contextmanager
def apart(task: Task) -> Iterator[Callable[[], tuple[Any, Any, str] | None]]:
    """Yield a function that waits for `solve` in a process of its own, which ends with the block.

    While Clarabel sets up, no Python runs in its process, and so Ctrl-C is not heard there.
    """
    command, pipe = [sys.executable, "-P", __file__], subprocess.PIPE
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    process = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
    )

    def answer() -> Any:
        printed = process.communicate(pickle.dumps(tuple(task)))[0]
        return pickle.loads(printed) if process.returncode == 0 else None

    try:
        yield answer
    finally:
        process.kill()


if __name__ == "__main__":
    pickle.dump(solve(Task(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
