"""What a program can rely on, as plain data. `python tests/release/surface.py` prints it.

Each JSON file here is that output at one release, named by its commit, and is never edited.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

import pyomo.environ as pyo
import typer
from pyomo.contrib.solver.common.factory import SolverFactory

import docr
from docr._cli import app

MODULES = ("docr", "docr.cases", "docr.formulations", "docr.solvers", "docr.plots")
# The library makes these, so how they are constructed is its own business.
MADE_BY_US = ("Study", "CountedProblem")
PAIRS = Path(__file__).parents[2] / "examples" / "pairs.csv"
RELAYS = PAIRS.with_name("relays.csv")
RANGES = ["--cti", "0.3", "--tds", "0.1:1.1", "--ps", "0.5:2.5"]
COMMANDS = {
    "cases": ["cases"],
    "init": ["init"],
    "export": ["export", "3bus", "model.nl"],
    "solve": ["solve", "3bus", "--formulation", "minlp", "--out", "minlp.csv"],
    "solve lp": ["solve", "8bus", "--formulation", "lp", "--fix-ps", "2"],
    "solve infeasible": ["solve", "8bus", "--formulation", "lp", "--fix-ps", "0.01"],
    "solve search": ["solve", "3bus", "--method", "ojaya"],
    "check": ["check", "3bus", "minlp.csv", "--formulation", "lp"],
    "compare": ["compare", "3bus", "--runs", "3"],
    "reproduce": ["reproduce", "--quick", "--runs", "2"],
    "import-table": ["import-table", PAIRS, "--relays", RELAYS, *RANGES, "--out", "made.toml"],
}


def parameters(function):
    """Name, kind and default of each."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def names():
    """Each public name and member, with its parameters if it takes any."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= {f"{path}.{member}": taken for member, taken in _members(value)}
    return found


def _members(kind):
    if hasattr(kind, "model_fields"):
        yield from ((name, None) for name in kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        yield from ((field.name, None) for field in dataclasses.fields(kind))
    for base in kind.__mro__:
        if base.__module__.startswith("docr"):
            for name in {*vars(base), *inspect.get_annotations(base)}:
                value = inspect.getattr_static(kind, name, None)
                constructor = name == "__init__" and kind.__name__ not in MADE_BY_US
                if constructor or not name.startswith(("_", "model_")):
                    yield name, parameters(value) if inspect.isfunction(value) else None


def flags():
    """Each command's arguments in order, and its flags with their defaults."""
    return {
        name: {
            "arguments": [[p.name, p.required] for p in command.params if _is_argument(p)],
            "flags": {
                flag: ["required" if p.required else repr(p.default), p.multiple, p.is_flag]
                for p in command.params
                if not _is_argument(p)
                for flag in p.opts
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def _is_argument(parameter):
    return parameter.param_type_name == "argument"


def keys():
    """The path of each key in the commands' JSON, and the columns, components and options."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, arguments in COMMANDS.items():
            with contextlib.redirect_stdout(io.StringIO()) as out:
                app([*map(str, arguments), "--json"], standalone_mode=False)
            found[name] = set(_paths(json.loads(out.getvalue())))
    result, study = docr.solve("3bus", "jaya"), docr.compare("3bus", runs=2)
    for owner, tables in (
        (result, "settings pairs binding history"),
        (docr.check("3bus", result), "settings pairs violations"),
        (study, "optima summary runs history settings tests"),
    ):
        for table in tables.split():
            found[f"{type(owner).__name__}.{table}"] = getattr(owner, table).columns
    for formulation in ("lp", "nlp", "minlp"):
        found[formulation] = docr.build_model(docr.load_case("3bus"), formulation).component_map()
    for solver in ("docr", "jaya", "djaya", "ojaya"):
        found[f"solver {solver}"] = SolverFactory(solver).config.keys()
    found["bundled"], found["curves"] = docr.bundled_cases(), docr.cases.CURVES
    return {name: sorted(each) for name, each in found.items()}


def _paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _paths(item, f"{path}.{key}")


def results():
    """The objective and the evaluations of seeded solves, through each way in."""
    found = {}
    budget = {"seed": 7, "population": 20, "iterations": 150}
    for case, formulation in (("3bus", "lp"), ("3bus", "minlp"), ("9bus", "nlp")):
        for method in ("exact", "jaya", "djaya", "ojaya", "jaya-lp", "djaya-lp", "ojaya-lp"):
            options = {} if method == "exact" else budget
            result = docr.solve(case, method, formulation=formulation, **options)
            found[f"{case} {formulation} {method}"] = [result.objective, result.evaluations or 0]
    result = docr.solve("3bus", "ojaya", formulation="nlp", penalty=1000, **budget)
    found["constant penalty"] = [result.objective, result.evaluations]
    for name in ("jaya", "djaya", "ojaya"):
        model = docr.build_model(docr.load_case("3bus"), "nlp")
        run = getattr(docr, name)(docr.vectorize(model), **budget)
        found[f"function {name}"] = [run.objective, run.evaluations]
        answer = pyo.SolverFactory(name).solve(model, **budget)
        found[f"plugin {name}"] = [pyo.value(model.total_time), answer.solver.evaluations]
    return found


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (names, flags, keys, results)}
    blocks = (
        f'"{name}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in sorted(part))
        + "\n}"
        for name, part in parts.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
