"""Run lessons and store their outputs: python examples/refresh.py [NOTEBOOK ...]."""

import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

for path in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, record_timing=False, coalesce_streams=True)
    notebook.metadata.language_info = {"name": "python"}  # Its version would change the file.
    nbformat.write(notebook, path)
    print(path)
