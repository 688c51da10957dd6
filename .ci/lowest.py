"""Print a pin to the lowest version that pyproject.toml allows, for each dependency and extra."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
wanted = [*project["dependencies"], *(r for name in extras if name != "lint" for r in extras[name])]
print(*(requirement.replace(">=", "==") for requirement in wanted if ">=" in requirement), sep="\n")
