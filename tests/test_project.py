import re
import tomllib
from pathlib import Path

import pytest

import docr

ROOT = Path(__file__).parent.parent
LAYERS = ["cases", "formulations", "solvers", "docr"]


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        file.parent.relative_to(ROOT)
        for top in LAYERS
        for file in (ROOT / top).rglob("__init__.py")
    ]
    assert {f"docr.{'.'.join(f.parts)}".replace("docr.docr", "docr") for f in folders} == set(
        listed
    )


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way(layer):
    source = "\n".join(file.read_text(encoding="utf-8") for file in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) docr\.?(\w*)", source, re.MULTILINE))
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert layer != "cases" or not re.search(r"(from|import) pyomo", source)


@pytest.mark.parametrize("name", ["docr", "cases", "formulations", "solvers", "plots"])
def test_every_public_name_exists_and_is_documented(name):
    module = docr if name == "docr" else getattr(docr, name)
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for public in module.__all__:
        assert getattr(module, public) is not None
        assert re.search(rf"`(\w+\.)?{public}\b", manual), public


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_run_and_draw(path, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = {
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", [])
        for kind in out.get("data", {})
    }
    assert shown >= {"image/png", "text/html"}
    assert "Exercises" in notebook.cells[-1].source
