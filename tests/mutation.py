"""Mutation testing of the safeguards: python tests/mutation.py GROUP [FOLDER] [MUTANT...]

GROUP is a folder of tests/safeguards, whose mutmut.toml names the code and the tests. This needs
`pip install mutmut`, and is too slow for CI. Afterwards, in FOLDER, `mutmut results` lists the
surviving mutants and `mutmut show NAME` prints one. A later run there reuses what it can.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONFIG = """
[tool.mutmut]
source_paths = ["docr"]
also_copy = ["docs", "examples", "README.md"]
"""


def main(group, folder=None, *mutants):
    folder = Path(folder or tempfile.mkdtemp())
    # mutmut names a mutant by its path, so it gets the source in its installed shape.
    homes = {name: name for name in ("docr", "tests", "docs", "examples")}
    homes |= {name: f"docr/{name}" for name in ("cases", "formulations", "solvers")}
    for name, home in homes.items():
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / home, ignore=skipped, dirs_exist_ok=True)
    shutil.copy(ROOT / "README.md", folder)
    own = (ROOT / "tests/safeguards" / group / "mutmut.toml").read_text()
    (folder / "pyproject.toml").write_text((ROOT / "pyproject.toml").read_text() + CONFIG + own)
    print(f"Mutants are in {folder}")
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", "1", *mutants]
    return subprocess.run(command, cwd=folder).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
