"""Registration in fresh interpreters, and the `pyomo` command."""

import json
import subprocess
import sys

import pytest

CHECK = """
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
for name in "jaya", "djaya", "ojaya", "docr":
    assert pyo.SolverFactory(name).available() and SolverFactory(name).available()
print("docr.milp" in pyo.TransformationFactory, "docr" in repr(sys.meta_path[0]))
"""
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
model.least = pyo.Constraint(expr=2 * model.x >= {least})
model.goal = pyo.Objective(expr=model.x)
"""


def python(*arguments, cwd=None):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "first",
    [
        "import docr; assert all(f.__module__.split('.')[0] != 'docr' for f in sys.meta_path)",
        "import pyomo.environ, docr",
        "import pyomo.core, docr",
        "import docr.formulations",
        "import docr, pyomo.contrib.solver.solvers.ipopt",
    ],
)
def test_any_order_of_imports_registers_everything(first):
    assert python("-c", f"import sys; {first}\n{CHECK}").split() == ["True", "False"]


def pyomo_solve(folder, least, *arguments):
    (folder / "model.py").write_text(MODEL.format(least=least))
    saving = "--save-results=out.json", "--results-format=json"
    command = "-c", "from pyomo.scripting.pyomo_main import main_console_script as m; exit(m())"
    output = python(*command, "solve", *arguments, *saving, "model.py", cwd=folder)
    return output, json.loads((folder / "out.json").read_text())


@pytest.mark.parametrize(
    ("solver", "options", "status"),
    [
        ("ojaya", "seed=3 population=10 iterations=4", "feasible"),
        ("docr", "time_limit=9", "optimal"),
    ],
)
def test_the_pyomo_command_saves_the_solution(tmp_path, solver, options, status):
    flags = f"--solver={solver}", f"--solver-options={options}", "--summary", "--stream-solver"
    output, saved = pyomo_solve(tmp_path, 5, *flags)
    assert ("100 evaluations" if solver == "ojaya" else "time limit 9 s") in output
    assert "Solution Summary" in output
    assert saved["Solver"][0]["Termination condition"] == status
    assert saved["Solution"][1]["Variable"]["x"]["Value"] == 3


def test_the_pyomo_command_reports_no_feasible_point(tmp_path):
    _, saved = pyomo_solve(tmp_path, 20, "--solver=jaya")
    assert "least violation is 2" in saved["Solver"][0]["Message"]
    assert "Solution" not in saved
