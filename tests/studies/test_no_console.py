"""Processes as Windows starts them: with no standard streams, and a handle to their parent."""

import json
import os
import subprocess
import sys
from multiprocessing import Pipe
from multiprocessing.process import _ParentProcess

import pytest

import docr
from docr._studies import workers

# As pythonw leaves every process that it starts, the workers too.
NO_STREAMS = """\
import os, sys
for name in ("stdin", "stdout", "stderr"):
    setattr(sys, name, None)
    setattr(sys, f"__{name}__", None)
os.closerange(0, 3)
"""
SCRIPT = """\
import json, pathlib, traceback, warnings
try:
    import docr, pyomo.environ as pyo

    def noisy(problem, seed):
        import sys
        sys.stdout.write("chatter")
        warnings.warn("chatter")
        return problem.lower

    result = docr.solve("3bus", "highs")
    found = [result.status, docr.check("3bus", result.settings).feasible]
    model = docr.build_model(docr.load_case("3bus"))
    pyo.SolverFactory("ojaya").solve(model, iterations=20, tee=True)
    found += docr.compare("3bus", [noisy], runs=2, workers=2).runs["status"].tolist()
except BaseException:
    found = traceback.format_exc()
pathlib.Path("found.json").write_text(json.dumps(found))
"""


def test_the_library_and_its_workers_need_no_streams(tmp_path):
    worker = NO_STREAMS.replace("\n", "\n    ")
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys\nif 'loky.backend.popen_loky_' in ' '.join(sys.orig_argv):\n    {worker}"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    command = [sys.executable, "-c", NO_STREAMS + SCRIPT]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=120)
    found = json.loads((tmp_path / "found.json").read_text())
    assert found == ["optimal", True, "feasible", "feasible"]


def test_a_command_needs_no_streams(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        ran = cli("solve", "3bus", "--out", "a.csv", "--json")
        sys.stdout.close()
        sys.stderr.close()
    assert (ran.status, docr.check("3bus", "a.csv").feasible) == (0, True)


def test_other_solvers_need_no_streams(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    study = docr.compare("3bus", "jaya", runs=1, iterations=3, solvers="highs")
    sys.stdout.close()
    assert study.solvers["status"].tolist() == ["optimal"]


def test_a_worker_waits_on_the_handle_of_its_parent(monkeypatch):
    """A pipe stands for the handle: each is signalled when the other side ends."""
    handle, parents_end = Pipe(duplex=False)
    parent, events = _ParentProcess("parent", os.getppid(), handle), []

    def join():
        events.append("waits")
        parents_end.close()
        _ParentProcess.join(parent)

    monkeypatch.setattr(parent, "join", join)
    monkeypatch.setattr(workers.time, "sleep", lambda _: pytest.fail("it polls the parent's id"))
    monkeypatch.setattr(os, "_exit", events.append)
    workers._leave_with(parent)
    assert events == ["waits", 1]
