"""Coordinate directional overcurrent relays in Pyomo, and measure heuristics against optima."""

from pathlib import Path

_root = Path(__file__).resolve().parent.parent
if not (_root / "docr" / "cases").is_dir():
    # In a checkout the subpackages lie beside this folder, not in it.
    __path__.append(str(_root))
