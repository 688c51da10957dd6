"""`help()` is complete for every public name, in numpy's style, and its examples run."""

import ast
import dataclasses
import doctest
import enum
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import docr

MODULES = ("docr", "docr.cases", "docr.formulations", "docr.solvers", "docr.plots")
WITH_EXAMPLES = [
    "docr",
    *(f"docr.{name}" for name in ("solve", "check", "repair", "compare", "load_study", "export")),
    *(f"docr.{name}" for name in ("to_latex", "literature", "jaya", "ojaya")),
    *(f"docr.{name}" for name in ("Case", "load_case", "build_model", "vectorize")),
    *("docr.plots.margins", "docr.plots.time_current", "docr.solvers.CountedProblem"),
]
# Users never construct these, so the arguments of their constructors are private.
MADE_BY_US = ("CountedProblem",)


def public_objects():
    """Each public module, function, class, method and property, under the first of its names."""
    found = {}
    for module in map(import_module, MODULES):
        found[module.__name__] = module
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if callable(value) and not any(value is other for other in found.values()):
                found[path] = value
                if inspect.isclass(value):
                    found |= {f"{path}.{key}": member for key, member in members(value)}
    return found


def our_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.partition(".")[0] == "docr"]


def members(kind):
    """The public methods and properties that our own classes give `kind`."""
    for name in dict.fromkeys(name for base in our_bases(kind) for name in vars(base)):
        if name == "__call__" or not name.startswith(("_", "model_")):
            value = getattr(kind, name, None)
            if inspect.isroutine(value) or isinstance(value, property | cached_property):
                yield name, value


def fields(kind):
    """The names of a record's fields, an enum's members, or the attributes that a class sets."""
    if issubclass(kind, enum.Enum):
        return set(kind.__members__)
    if hasattr(kind, "model_fields"):
        return set(kind.model_fields)
    if dataclasses.is_dataclass(kind):
        names = {field.name for field in dataclasses.fields(kind)}
    else:
        names = {name for base in our_bases(kind) for name in inspect.get_annotations(base)}
        if constructor := own_constructor(kind):
            tree = ast.parse(textwrap.dedent(inspect.getsource(constructor)))
            names |= {
                node.attr
                for node in ast.walk(tree)
                if isinstance(node, ast.Attribute)
                and isinstance(node.ctx, ast.Store)
                and getattr(node.value, "id", None) == "self"
            }
    return {name for name in names if not name.startswith("_")}


def own_constructor(kind):
    return next((base.__init__ for base in our_bases(kind) if "__init__" in vars(base)), None)


def sections(doc):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc + "\n", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(doc, *headings):
    """The names that have an entry with a description in these sections, stars included."""
    text = "".join(sections(doc).get(heading, "") for heading in headings)
    heads = re.findall(r"^(\S.*)\n +\S", text, flags=re.MULTILINE)
    return {name.strip() for head in heads for name in head.partition(" :")[0].split(",")}


def parameters(function):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    taken = inspect.signature(function).parameters.values()
    return {stars.get(each.kind, "") + each.name for each in taken if each.name != "self"}


def problems(value):
    """What is missing from the docstring of `value`, or is in it and does not exist."""
    doc = inspect.getdoc(value)
    if not doc or (inspect.isclass(value) and doc.startswith(f"{value.__name__}(")):
        return ["it has no docstring"]
    found = ["its summary is longer than one line"] if "\n" in doc.partition("\n\n")[0] else []
    if inspect.isclass(value):
        documented, required = entries(doc, "Parameters", "Attributes"), fields(value)
        constructor = own_constructor(value)
        if constructor and value.__name__ not in MADE_BY_US:
            # Records take their fields as **keys.
            required |= {name for name in parameters(constructor) if name.isidentifier()}
        required = {name for name in required if not name.startswith("_")}
        existing = required | set(dir(value)) | other_arguments(value)
    elif inspect.isroutine(value) and not isinstance(value, cached_property):
        documented = entries(doc, "Parameters")
        required = existing = parameters(value)
        returns = inspect.signature(value).return_annotation not in (None, "None")
        if returns != ("Returns" in sections(doc)):
            found.append("it has no Returns" if returns else "it has Returns, but returns None")
    else:
        return found
    found += [f"{name} is not documented" for name in sorted(required - documented)]
    return found + [f"{name} does not exist" for name in sorted(documented - existing)]


def other_arguments(kind):
    """What a constructor accepts beyond the fields, and its signature does not show."""
    if issubclass(kind, Exception):
        return {"*args"}
    return {docr.Case: {"defaults", "curves"}, docr.cases.Network: {"defaults"}}.get(kind, set())


PUBLIC = public_objects()
EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (inspect.getdoc(value) or "")]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert not (found := problems(PUBLIC[name])), f"{name}: {'; '.join(found)}"


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {"docr": docr, "np": np, "pd": pd, "pyo": pyo}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), given, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_main_names_have_examples(name):
    assert ">>>" in sections(inspect.getdoc(PUBLIC[name])).get("Examples", "")


def test_inherited_members_are_checked():
    assert {"docr.Repair.save", "docr.Study.summary", "docr.solvers.Problem.__call__"} <= {*PUBLIC}


def test_an_incomplete_docstring_is_found():
    def function(described, bare, missing, **options) -> int:
        """Do something.

        Parameters
        ----------
        described : int
            It has a description.
        bare : int
        removed : int
            It is no longer a parameter.
        """

    @dataclasses.dataclass
    class Base:
        inherited: int

    @dataclasses.dataclass
    class Record(Base):
        """Hold something.

        Attributes
        ----------
        own : int
            It has a description.
        """

        own: int

    assert problems(function) == [
        "it has no Returns",
        "**options is not documented",
        "bare is not documented",
        "missing is not documented",
        "removed does not exist",
    ]
    assert problems(Record) == ["inherited is not documented"]
    assert problems(Base) == problems(lambda: None) == ["it has no docstring"]
