"""Ctrl-C, and what a long solve shows. How soon it stops is for benchmarks/stopping.py."""

import json
import logging
import math
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import docr
from docr._presentation.terminal import standing
from docr._solving import models, result_tables, results
from docr.solvers import stopping
from docr.solvers.exact import _postsolve, _solve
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


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(stopping, "_MOST_PARTS", 0)


def ctrl_c(*_, **__):
    signal.raise_signal(signal.SIGINT)


def stuck(*_, **__):
    for _ in range(6000):
        time.sleep(0.01)
    pytest.fail("nothing interrupted this")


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


def test_a_solver_that_overruns_its_deadline_is_left_and_told_to_stop():
    stop = threading.Event()
    assert run_in_thread(stop.wait, stop, deadline=-math.inf) is None
    assert stop.is_set()
    assert run_in_thread(lambda: 3, threading.Event(), math.inf) == 3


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


def run_with_ctrl_c_at(call, work):
    """The calls that `work` made, the best objective that it had told by then, and its result."""
    calls, told = 0, [math.inf]

    def count(frame, event, _):
        nonlocal calls
        # A generator's finaliser drops the interruption, which then comes later.
        calls += event == "call" and frame.f_code.co_name != "<genexpr>"
        if calls == call:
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
@pytest.mark.parametrize("large", [False, True])
def test_ctrl_c_at_any_moment_gives_a_true_result(task, large, request, capsys):
    case, formulation = docr.load_case("3bus"), "lp" if task == "lp" else "minlp"
    optimum = docr.solve(case, formulation=formulation)
    broken = optimum.settings.assign(tds=[0.5, *optimum.settings["tds"][1:]])
    if large:
        request.getfixturevalue("all_are_large")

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
            assert result.checked or result.status == "feasible"
    assert seen == ({None, True, False} if large else {None, True})
    assert capsys.readouterr() == ("", "")


def test_a_large_solve_that_is_stopped_says_that_it_is_unchecked(cli, monkeypatch, all_are_large):
    monkeypatch.setattr(_postsolve, "Evaluation", ctrl_c)
    ran = cli("solve", "8bus", "--out", "best.csv", "--json")
    monkeypatch.setattr(_postsolve, "Evaluation", docr.solvers.verification.Evaluation)
    found = ran.json
    assert (ran.status, found["status"], found["checked"]) == (130, "feasible", False)
    assert found["message"] == "It was stopped before the check on the model."
    assert (found["binding"], found["min_margin"]) == ([], None)
    assert "docr check" in found["warnings"][0]
    assert found["bound"] == pytest.approx(8.427123)
    assert cli("check", "8bus", "best.csv").status == 0


def test_a_large_solve_that_is_stopped_after_its_check_omits_the_pairs(monkeypatch, all_are_large):
    monkeypatch.setattr(result_tables, "setting_warnings", ctrl_c)
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve("8bus")
    result = stopped.value.result
    assert (result.status, result.checked) == ("optimal", True)
    assert (len(result.settings), len(result.pairs)) == (14, 0)
    assert "no time to list the pairs" in result.warnings[0]


def test_an_unchecked_result_has_a_screen_and_a_report(tmp_path, all_are_large):
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve("3bus", progress=interrupt_at(lambda best, bound: best < math.inf)[0])
    stopped.value.result.report(tmp_path / "page.html")
    for text in (str(stopped.value.result), (tmp_path / "page.html").read_text()):
        assert "no time to check them" in text


def test_settings_near_a_pole_are_checked_at_any_size(all_are_large):
    case = docr.load_case("3bus")
    assert stopping.slow_to_check(docr.build_model(case))
    assert not stopping.slow_to_check(docr.build_model(case.replace(min_multiple=1.00001)))


@pytest.mark.parametrize("command", ["solve", "repair"])
@pytest.mark.parametrize(
    ("module", "step", "doing"),
    [
        (models, "load_case", "the case was read and built"),
        (_solve, "read_problem", "the model was prepared"),
    ],
)
def test_the_time_limit_ends_any_step(cli, monkeypatch, command, module, step, doing):
    cli("solve", "3bus", "--out", "old.csv")
    monkeypatch.setattr(module, step, stuck)
    files = ["3bus", "old.csv"] if command == "repair" else ["3bus"]
    ran = cli(command, *files, "--time-limit", "0.5", "--out", "new.csv", "--json")
    assert (ran.status, ran.json["status"], os.path.exists("new.csv")) == (1, "no_solution", False)
    assert ran.json["message"].startswith("The time limit was reached while")
    monkeypatch.setattr(module, step, ctrl_c)
    ran = cli(command, *files)
    assert (ran.status, f"It was stopped while {doing}." in ran.out) == (130, True)


def test_the_time_limit_keeps_what_an_optimiser_that_hangs_had_found(cli, tmp_path):
    (tmp_path / "hanging.py").write_text(
        "import time\n"
        "def search(problem, seed):\n"
        "    problem(problem.upper)\n"
        "    for _ in range(6000):\n"
        "        time.sleep(0.01)\n"
    )
    ran = cli("solve", "9bus", "--method", "hanging:search-lp", "--time-limit", "2", "--json")
    assert (ran.status, ran.json["status"], ran.json["checked"]) == (0, "feasible", True)
    assert ran.json["message"].startswith("The time limit was reached.")


@pytest.mark.parametrize(("interruption", "status"), [(stuck, 0), (ctrl_c, 130)])
def test_an_audit_outlasts_its_search_for_the_optimum(cli, monkeypatch, interruption, status):
    cli("solve", "3bus", "--out", "old.csv")
    monkeypatch.setattr(_solve, "extract_problem", interruption)
    ran = cli("check", "3bus", "old.csv", "--time-limit", "0.5", "--json")
    assert (ran.status, ran.json["feasible"], ran.json["optimum"]) == (status, True, None)


def test_ctrl_c_pressed_twice_while_the_answer_is_written_loses_nothing(cli, monkeypatch):
    monkeypatch.setattr(results, "write_table", after(ctrl_c, after(ctrl_c, results.write_table)))
    ran = cli("solve", "3bus", "--out", "best.csv", "--json")
    assert (ran.status, ran.json["status"]) == (130, "optimal")
    assert docr.check("3bus", "best.csv").feasible


def test_a_much_later_ctrl_c_abandons_the_answer(cli, monkeypatch):
    monkeypatch.setattr(stopping, "_ENDING", 0.0)
    late = after(lambda: time.sleep(0.05), after(ctrl_c, results.write_table))
    monkeypatch.setattr(results, "write_table", after(ctrl_c, late))
    ran = cli("solve", "3bus", "--out", "best.csv", "--json")
    assert (ran.status, ran.out, os.listdir()) == (130, "", [])


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("reaction", ["swallow", "disguise", "finaliser"])
def test_code_that_mishandles_ctrl_c_is_stopped_all_the_same(monkeypatch, reaction):
    class Doomed:
        __del__ = ctrl_c

    def careless(*_, **__):
        try:
            Doomed() if reaction == "finaliser" else ctrl_c()
        except KeyboardInterrupt:
            if reaction == "disguise":
                raise TypeError("cannot insert") from None
        stuck()

    monkeypatch.setattr(models, "build_model", careless)
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve("3bus")
    assert stopped.value.result.status == "no_solution"


def test_a_time_limit_that_ends_a_module_being_made_is_no_ctrl_c(tmp_path):
    (tmp_path / "slow.py").write_text(
        'exec("import time\\nfor _ in range(6000): time.sleep(0.01)")'
    )
    arguments = ["solve", "3bus", "--method", "slow:search", "--time-limit", "1", "--json"]
    ran = subprocess.run(
        [sys.executable, "-m", "docr", *arguments], cwd=tmp_path, capture_output=True
    )
    assert (ran.returncode, json.loads(ran.stdout)["status"]) == (1, "no_solution")


def test_pyomo_does_not_log_an_interruption(monkeypatch):
    import pyomo.environ as pyo
    from pyomo.common.log import pyomo_handler

    def build(*_, **__):
        pyo.ConcreteModel().x = pyo.Var(initialize=lambda model: ctrl_c())

    logged = []
    monkeypatch.setattr(logging.getLogger(), "handlers", [])  # Pyomo's own is off beside pytest's.
    monkeypatch.setattr(pyomo_handler, "emit", logged.append)
    monkeypatch.setattr(models, "build_model", build)
    with pytest.raises(docr.Interrupted):
        docr.solve("3bus")
    assert not logged
    with pytest.raises(KeyboardInterrupt):
        build()
    assert logged


def test_a_program_keeps_its_own_way_with_ctrl_c():
    heard = []
    for handler in (lambda *_: heard.append(True), signal.SIG_IGN):
        signal.signal(signal.SIGINT, handler)
        assert docr.solve("3bus", progress=ctrl_c).status == "optimal"
        assert signal.signal(signal.SIGINT, signal.default_int_handler) is handler
    assert heard


def test_the_default_limit_is_not_spent_by_reading_and_building(monkeypatch):
    left = []
    monkeypatch.setattr(_solve, "prove", lambda proof, _: left.append(proof.left))
    model, long_ago = docr.build_model(docr.load_case("3bus")), time.perf_counter() - 1000
    for limit in (None, 60):
        _solve.solve_exact(model, time_limit=limit, watch=stopping.Watch(long_ago))
    assert left[0] > 1 > left[1]


def test_a_solve_runs_on_any_thread():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(docr.solve, "3bus").result().checked
