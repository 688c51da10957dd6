"""Registers our solvers and transformation with Pyomo, without being the one to import it."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SOLVERS = "docr.solvers.plugins"
_FOLLOWERS = {
    "pyomo.contrib.solver.common.factory": _SOLVERS,
    "pyomo.environ": "docr.formulations.reformulations",
}
"""For a module of Pyomo's, the module of ours that registers something once it is loaded."""


def register_with_pyomo() -> None:
    """Register now with the parts of Pyomo that are loaded, and with the rest when they are."""
    if "pyomo.opt" in sys.modules:
        import_module(_SOLVERS)
    for theirs, ours in _FOLLOWERS.items():
        if theirs in sys.modules:
            import_module(ours)
        else:
            sys.meta_path.insert(0, _Watcher(theirs, ours))


class _Watcher:
    """An import hook that has one module's import end in another's, and then removes itself."""

    def __init__(self, theirs: str, ours: str) -> None:
        self._theirs, self._ours = theirs, ours

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != self._theirs or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                spec.loader = _Loader(spec.loader, self)  # type: ignore[assignment]
                return spec
        return None

    def follow(self) -> None:
        # A new list, because an import further up the stack may be walking the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        import_module(self._ours)


class _Loader:
    def __init__(self, loader: Any, watcher: _Watcher) -> None:
        self._loader, self._watcher = loader, watcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._watcher.follow()
