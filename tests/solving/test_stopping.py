"""Ctrl-C, and what a long solve shows. How soon it stops is for benchmarks/stopping.py."""

import gc
import json
import logging
import math
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest

import docr
from docr._cli import ctrl_c as cli_ctrl_c
from docr._presentation.terminal import standing
from docr._solving import models, result_tables, results
from docr.solvers import verification
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _solve
from docr.solvers.exact._solver_thread import run_in_thread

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


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A test run in the background starts with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def ctrl_c(*_, **__):
    signal.raise_signal(signal.SIGINT)


def after(first, then):
    return lambda *given, **named: (first(), then(*given, **named))[1]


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


def test_a_solver_that_overruns_its_deadline_is_left():
    release = threading.Event()
    assert run_in_thread(release.wait, Deadline(0.01)) is None
    release.set()
    assert run_in_thread(lambda: 3, Deadline()) == 3


def test_a_solver_is_told_to_stop_if_its_caller_fails():
    deadline = Deadline()

    def work():
        while not deadline.expired:
            time.sleep(0.01)

    with pytest.raises(ZeroDivisionError):
        run_in_thread(work, deadline, meanwhile=lambda: 1 / 0)
    assert deadline.expired


def test_ctrl_c_ends_every_derived_deadline_and_a_limit_only_its_own():
    whole = Deadline(100)
    half, longer = whole.share(0.5), whole.after(1000)
    assert [round(each.left) for each in (half, longer, whole.within(1000))] == [50, 1000, 100]
    half.expire()
    assert (half.cause, whole.cause) == ("The time limit was reached", "")
    with half.interruptible():
        raise KeyboardInterrupt
    assert [each.cause for each in (whole, longer)] == ["It was stopped"] * 2
    assert longer.expired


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


def in_a_bare_except(frame):
    """These two methods of Pyomo's catch everything, and raise an error of their own."""
    callers = (each.f_code for each, _ in traceback.walk_stack(frame))
    return any("pyomo" in c.co_filename and c.co_name in ("index", "add") for c in callers)


def run_with_ctrl_c_at(call, work):
    """The calls that `work` made, the best objective that it had told by then, and its result."""
    calls, told = 0, [math.inf]

    def count(frame, event, _):
        nonlocal calls
        # A generator's finaliser cannot raise.
        calls += event == "call" and frame.f_code.co_name != "<genexpr>"
        if 0 < call <= calls and not in_a_bare_except(frame):
            sys.setprofile(None)
            ctrl_c()

    try:
        sys.setprofile(count)
        result = work(lambda best, bound: told.append(best))
    except docr.Interrupted as stopped:
        result = stopped.result
    finally:
        sys.setprofile(None)
    return calls, min(told), result


@pytest.mark.parametrize("task", ["exact", "lp", "djaya-lp", "repair"])
def test_ctrl_c_at_any_moment_gives_a_true_result(task):
    case, formulation = docr.load_case("3bus"), "lp" if task == "lp" else "minlp"
    optimum = docr.solve(case, formulation=formulation)
    broken = optimum.settings.assign(tds=[0.5, *optimum.settings["tds"][1:]])

    def work(progress):
        keywords = {"formulation": formulation, "progress": progress}
        if task == "repair":
            return docr.repair(case, broken, **keywords)
        if task == "djaya-lp":
            return docr.solve(case, task, iterations=2, **keywords)
        return docr.solve(case, **keywords)

    work(None)
    total, seen = run_with_ctrl_c_at(-1, work)[0], set()
    for call in range(100, total - 100, total // 25):
        _, told, result = run_with_ctrl_c_at(call, work)
        seen.add(result.checked)
        if result.objective is None:
            assert (result.status, told) == ("no_solution", math.inf)
            assert "It was stopped" in result.message
        else:
            audit = docr.check(case, result, formulation=formulation)
            assert (audit.feasible, audit.objective) == (True, pytest.approx(result.objective))
            assert result.objective <= told + 1e-9
            assert (result.checked, len(result.pairs)) == (True, 6)
    assert seen == {None, True}


def once(first, then):
    pending = [first]
    return after(lambda: pending and pending.pop()(), then)


@pytest.mark.parametrize("method", ["exact", "djaya-lp"])
@pytest.mark.parametrize(
    ("module", "step"), [(verification, "Evaluation"), (result_tables, "setting_warnings")]
)
def test_ctrl_c_during_the_check_loses_neither_answer_nor_check(
    cli, monkeypatch, module, step, method
):
    whole = cli("solve", "8bus", "--method", method, "--json").json
    monkeypatch.setattr(module, step, once(ctrl_c, getattr(module, step)))
    ran = cli("solve", "8bus", "--method", method, "--out", "best.csv", "--json")
    assert (ran.status, ran.json["checked"]) == (130, True)
    for key in ("status", "objective", "binding", "warnings"):
        assert ran.json[key] == whole[key]
    assert cli("check", "8bus", "best.csv").status == 0


def test_a_second_ctrl_c_during_the_check_leaves_the_model_as_it_was(monkeypatch):
    model = docr.build_model(docr.load_case("8bus"))
    before = model.tds.extract_values()
    monkeypatch.setattr(verification, "Evaluation", ctrl_c)
    with pytest.raises(KeyboardInterrupt) as stopped:
        docr.solve(model)
    assert not isinstance(stopped.value, docr.Interrupted)
    assert model.tds.extract_values() == before


@pytest.mark.parametrize("command", ["solve", "repair"])
@pytest.mark.parametrize(
    ("module", "step", "doing"),
    [
        (models, "load_case", "the case was read and built"),
        (_solve, "extract_problem", "the model was prepared"),
    ],
)
def test_ctrl_c_before_the_search_says_so(cli, monkeypatch, command, module, step, doing):
    cli("solve", "3bus", "--out", "old.csv")
    monkeypatch.setattr(module, step, ctrl_c)
    ran = cli(command, "3bus", *["old.csv"] * (command == "repair"), "--out", "new.csv")
    assert (ran.status, f"It was stopped while {doing}." in ran.out) == (130, True)
    assert not os.path.exists("new.csv")


@pytest.mark.parametrize(("limit", "seconds"), [(None, 60), (100, 70), (10, 0.4), (0.1, 0.1)])
def test_a_limit_counts_from_the_call_and_the_default_from_the_search(monkeypatch, limit, seconds):
    clock, left = [0.0], []
    monkeypatch.setattr("docr.solvers.deadline.perf_counter", lambda: clock[0])
    slow = after(lambda: clock.insert(0, 30.0), models.build_model)
    monkeypatch.setattr(models, "build_model", slow)
    monkeypatch.setattr(_solve, "prove", lambda proof, _: left.append(proof.deadline.left))
    docr.solve("3bus", time_limit=limit)
    assert left == [pytest.approx(seconds)]


def test_the_time_limit_ends_an_endless_search():
    result = docr.solve("8bus", "djaya-lp", iterations=10**9, time_limit=0.3)
    assert (result.status, result.checked) == ("feasible", True)
    assert result.message.startswith("The time limit was reached.")


def test_ctrl_c_keeps_what_an_optimiser_that_hangs_had_found(cli, tmp_path):
    (tmp_path / "hanging.py").write_text(
        "import signal\n"
        "def search(problem, seed):\n"
        "    problem(problem.upper)\n"
        "    signal.raise_signal(signal.SIGINT)\n"
    )
    ran = cli("solve", "9bus", "--method", "hanging:search-lp", "--json")
    assert (ran.status, ran.json["status"], ran.json["checked"]) == (130, "feasible", True)


def test_an_audit_outlasts_its_search_for_the_optimum(cli, monkeypatch):
    cli("solve", "3bus", "--out", "old.csv")
    monkeypatch.setattr(_solve, "extract_problem", ctrl_c)
    ran = cli("check", "3bus", "old.csv", "--json")
    assert (ran.status, ran.json["feasible"], ran.json["optimum"]) == (130, True, None)


def test_ctrl_c_while_the_cause_is_sought_keeps_the_verdict(monkeypatch):
    monkeypatch.setattr(_solve, "conflict", ctrl_c)
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve(docr.load_case("8bus").replace(cti=3))
    assert (stopped.value.result.status, stopped.value.result.conflict) == ("infeasible", ())


def test_an_echo_of_ctrl_c_during_the_check_loses_nothing(cli, monkeypatch):
    monkeypatch.setattr(verification, "Evaluation", after(ctrl_c, verification.Evaluation))
    ran = cli("solve", "3bus", "--json")
    assert (ran.status, ran.json["status"]) == (130, "optimal")


def test_ctrl_c_pressed_twice_while_the_answer_is_written_loses_nothing(cli, monkeypatch):
    monkeypatch.setattr(results, "write_table", after(ctrl_c, after(ctrl_c, results.write_table)))
    ran = cli("solve", "3bus", "--out", "best.csv", "--json")
    assert (ran.status, ran.json["status"]) == (130, "optimal")
    assert docr.check("3bus", "best.csv").feasible


def test_a_much_later_ctrl_c_abandons_the_answer(cli, monkeypatch):
    monkeypatch.setattr(cli_ctrl_c, "_ECHO", 0.0)
    late = after(lambda: time.sleep(0.05), after(ctrl_c, results.write_table))
    monkeypatch.setattr(results, "write_table", after(ctrl_c, late))
    ran = cli("solve", "3bus", "--out", "best.csv", "--json")
    assert (ran.status, ran.out, os.listdir()) == (130, "", [])


def test_the_command_ends_quietly_if_ctrl_c_is_turned_into_another_error(cli, monkeypatch):
    def careless(*_, **__):
        try:
            ctrl_c()
        except KeyboardInterrupt:
            raise TypeError("cannot insert") from None

    monkeypatch.setattr(models, "build_model", careless)
    assert cli("solve", "3bus")[:2] == (130, "")


def state_of_the_process():
    from pyomo.common.log import pyomo_handler

    return (
        [signal.getsignal(number) for number in signal.Signals],
        [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)],
        (sys.unraisablehook, sys.excepthook, [*sys.meta_path]),
        [[*each.filters] for each in (pyomo_handler, logging.getLogger("pyomo"))],
        (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), [*gc.callbacks]),
    )


@pytest.mark.parametrize("method", ["exact", "highs", "djaya-lp", "repair"])
def test_a_library_call_leaves_the_process_alone_even_while_it_runs(method):
    broken = docr.solve("3bus").settings.assign(tds=0.1)
    broken.loc[0, "tds"] = 1.0
    before, seen = state_of_the_process(), []
    keywords = {"time_limit": 50, "progress": lambda *_: seen.append(state_of_the_process())}
    if method == "repair":
        docr.repair("3bus", broken, **keywords)
    else:
        docr.solve("3bus", method, **keywords)
    assert seen
    assert all(state == before for state in [*seen, state_of_the_process()])


def test_a_program_keeps_its_own_way_with_ctrl_c():
    heard = []
    for handler in (lambda *_: heard.append(True), signal.SIG_IGN):
        signal.signal(signal.SIGINT, handler)
        assert docr.solve("3bus", progress=ctrl_c).status == "optimal"
        assert signal.signal(signal.SIGINT, signal.default_int_handler) is handler
    assert heard


def test_a_solve_runs_on_any_thread():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(docr.solve, "3bus").result().checked


def test_the_command_does_not_wait_for_a_solver_that_was_abandoned():
    code = (
        "import threading\n"
        "from docr._cli import run\n"
        "from docr.solvers.deadline import Deadline\n"
        "from docr.solvers.exact._solver_thread import run_in_thread\n"
        "run_in_thread(threading.Event().wait, Deadline(0.01))\n"
        "run()\n"
    )
    command = [sys.executable, "-c", code, "solve", "3bus", "--json"]
    ran = subprocess.run(command, capture_output=True, timeout=100)
    assert (ran.returncode, json.loads(ran.stdout)["status"]) == (0, "optimal")
