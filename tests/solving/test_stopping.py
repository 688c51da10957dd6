"""Ctrl-C, and what a long solve shows. How soon it stops is for benchmarks/stopping.py."""

import json
import math
import os
import signal
import subprocess
import sys
import threading

import pytest

import docr
from docr._presentation.terminal import standing
from docr.solvers.exact._aside import run_aside

# It takes HiGHS minutes, so a signal that comes with the first settings finds it at work.
STOPPED_AT_WORK = """
import contextlib, os, signal, threading
from docr._cli import run, solve_commands

@contextlib.contextmanager
def proving(task):
    timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    yield lambda best, bound: best < 1e9 and timer.ident is None and timer.start()

solve_commands.proving = proving
signal.signal(signal.SIGINT, signal.default_int_handler)
run()
"""


def interrupt_at(condition):
    def progress(best, bound):
        if condition(best, bound) and not seen:
            seen.append((best, bound))
            raise KeyboardInterrupt

    seen = []
    return progress, seen


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send itself Ctrl-C")
@pytest.mark.parametrize("method", ["highs", "djaya-lp"])
def test_ctrl_c_prints_and_writes_the_best_so_far(tmp_path, method):
    case = docr.meshed_case(300 if method == "highs" else 60, faults=3, stepped=True)
    docr.save_case(case, tmp_path / "long.toml")
    more = ["--time-limit", "600"] if method == "highs" else ["--iterations", "10000000"]
    arguments = ["solve", "long.toml", "--method", method, "--out", "best.csv", "--json", *more]
    ran = subprocess.run(
        [sys.executable, "-c", STOPPED_AT_WORK, *arguments],
        cwd=tmp_path,
        capture_output=True,
        timeout=120,
    )
    found = json.loads(ran.stdout)
    assert (ran.returncode, found["status"], ran.stderr) == (128 + signal.SIGINT, "feasible", b"")
    assert "It was stopped" in found["message"]
    audit = docr.check(case, tmp_path / "best.csv")
    assert (audit.feasible, audit.objective) == (True, pytest.approx(found["objective"]))
    assert method != "highs" or found["bound"] <= audit.optimum


@pytest.mark.parametrize("method", ["exact", "ojaya"])
def test_python_gets_the_interrupt_with_the_result_and_a_loaded_model(method):
    model = docr.build_model(
        docr.meshed_case(30 if method == "exact" else 12, faults=3, stepped=True)
    )
    progress, seen = interrupt_at(lambda best, bound: best < math.inf)
    with pytest.raises(KeyboardInterrupt) as stopped:
        docr.solve(model, method, progress=progress)
    result = stopped.value.result
    assert (result.status, result.objective) == ("feasible", pytest.approx(model.total_time()))
    assert result.objective == pytest.approx(seen[0][0])


def test_an_interrupt_before_any_settings_keeps_the_bound():
    progress, seen = interrupt_at(lambda best, bound: True)
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve("8bus", progress=progress)
    assert (stopped.value.result.status, stopped.value.result.bound) == ("no_solution", seen[0][1])


def test_a_solver_that_overruns_its_deadline_is_left_and_told_to_stop():
    stop = threading.Event()
    assert run_aside(stop.wait, stop, deadline=-math.inf) is None
    assert stop.is_set()
    assert run_aside(lambda: 3, threading.Event(), math.inf) == 3


def test_the_terminal_shows_what_is_known():
    assert standing(10, 9.5) == "objective 10.000000, bound 9.500000, gap 5.0000%"
    assert standing(math.inf, 9.5) == "bound 9.500000"


def test_ctrl_c_while_the_report_is_drawn_costs_only_the_report(cli, monkeypatch):
    def interrupted(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(docr.Result, "report", interrupted)
    ran = cli("solve", "3bus", "--out", "best.csv", "--report", "page.html")
    assert (ran.status, "optimal" in ran.out, ran.out.splitlines()[-1]) == (
        130,
        True,
        "Wrote best.csv.",
    )
