import ast
import re
import tomllib
from pathlib import Path

import pytest

import docr

ROOT = Path(__file__).parent.parent
LAYERS = ["cases", "formulations", "solvers", "docr"]
SOURCE = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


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


def test_no_test_reads_a_folder_outside_the_repository():
    for path in (ROOT / "tests").rglob("*.py"):
        climbs = re.findall(
            r"__file__\)(?:\.resolve\(\))?\.parents\[(\d+)]", path.read_text("utf-8")
        )
        assert all(int(levels) < len(path.relative_to(ROOT).parts) for levels in climbs), path


def test_no_layer_imports_another_layers_underscore_names():
    """import-linter holds the modules that it is told of; this also holds any new one."""
    for path, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("docr"):
                for alias in node.names:
                    _, top, *_ = parts = [*node.module.split("."), alias.name]
                    layer = top if top in LAYERS else "docr"
                    private = any(re.match("_[^_]", part) for part in parts)
                    assert layer == path.parts[0] or not private, f"{path} imports {parts}"


@pytest.mark.parametrize("name", ["docr", "cases", "formulations", "solvers", "plots"])
def test_every_public_name_exists_and_is_documented(name):
    module = docr if name == "docr" else getattr(docr, name)
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for public in module.__all__:
        assert getattr(module, public) is not None
        assert re.search(rf"`(\w+\.)?{public}\b", manual), public
