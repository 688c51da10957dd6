"""Outputs that cannot be written, on a file system that is made to behave as Windows' does."""

import builtins
import errno
import io
import json
import os
import shutil
import stat
import tempfile
from pathlib import Path

import pytest

import docr
from docr.cases import files

RUNS = "--methods jaya --runs 2 --iterations 3"
IOH = "ioh/1-jaya/IOHprofiler_f1.json"
TABLE = "import-table pairs.csv --cti 0.3 --ct 400/5 --tds 0.1:1.1 --ps 0.5:2.5 --out net.toml"


class Windows:
    """A locked or read-only file cannot be written, replaced or deleted, even by root."""

    def __init__(self, patch):
        self.patch, self.locked, self.closed_folders = patch, set(), set()
        real = io.open

        def guarded(file, mode="r", *more, **keywords):
            if not isinstance(file, int) and set(mode) & set("wax+"):
                self.refuse(file)
            return real(file, mode, *more, **keywords)

        patch.setattr(builtins, "open", guarded)
        patch.setattr(io, "open", guarded)
        self.before(os, "replace", lambda source, target: self.refuse(target))
        self.before(os, "unlink", lambda path, **_: self.refuse(path))
        self.before(os, "mkdir", lambda path, *_: os.path.exists(path) or self.refuse(path))
        self.before(
            os, "open", lambda path, flags, *_, **__: flags & os.O_CREAT and self.refuse(path)
        )

    def before(self, owner, name, action):
        real = getattr(owner, name)

        def preceded(*arguments, **keywords):
            action(*arguments, **keywords)
            return real(*arguments, **keywords)

        self.patch.setattr(owner, name, preceded)

    def refuse(self, name):
        path = Path(name).absolute()
        read_only = path.is_file() and not path.stat().st_mode & stat.S_IWUSR
        if read_only or path in self.locked or self.closed_folders & {*path.parents}:
            raise PermissionError(errno.EACCES, "Permission denied", str(name))

    def lock(self, name):
        self.locked.add(earlier(name).absolute())

    def read_only(self, name):
        earlier(name).chmod(stat.S_IREAD)

    def close_folder(self, name):
        self.closed_folders.add(earlier(name).absolute().parent)

    def during(self, work, action):
        owner = docr.cases if work.startswith("import") else docr
        real = getattr(owner, work)

        def followed(*arguments, **keywords):
            result = real(*arguments, **keywords)
            action()
            return result

        followed.__wrapped__ = real
        self.patch.setattr(owner, work, followed)


def earlier(name):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("earlier")
    return path


@pytest.fixture(scope="module")
def result():
    return docr.solve("3bus")


@pytest.fixture
def temp(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temp")))
    return Path(tempfile.tempdir)


@pytest.fixture
def windows(cli, result, temp, tmp_path):
    result.save("given.csv")
    Path("pairs.csv").write_text("primary,backup,primary current,backup current\nA,B,3000,2000\n")
    with pytest.MonkeyPatch.context() as patch:
        yield Windows(patch)
    assert [*tmp_path.rglob(".docr-*"), *temp.rglob(".docr-*")] == []


@pytest.mark.parametrize(
    ("block", "words"),
    [("lock", "Excel, close it"), ("read_only", "is read-only"), ("close_folder", "in the folder")],
)
@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("solve 3bus --out a.xlsx", "a.xlsx"),
        ("repair 3bus given.csv --out-case a.toml", "a.toml"),
        ("check 3bus given.csv --report a.html", "a.html"),
        ("solve 3bus --handover b.html --handover a.xlsx", "a.xlsx"),
        ("check 3bus given.csv --explore a.html", "a.html"),
        ("compare 3bus --summary a.csv", "a.csv"),
        ("compare 3bus --figures figures", "figures/spread-3bus-lp.pdf"),
        ("compare 3bus --ioh ioh", IOH),
        ("compare 3bus --out study", "study/summary.csv"),
        ("reproduce --out study", "study/runs.csv"),
        ("literature 3bus --report a.html", "a.html"),
        ("export 3bus a.lp", "a.lp"),
        (TABLE, "net.toml"),
        ("import-pandapower net.json --cti 0.3 --out net.toml", "net.toml"),
    ],
)
def test_an_output_is_refused_before_the_work(cli, windows, line, output, block, words):
    work = line.split()[0].replace("-", "_")
    owner = docr.cases if work.startswith("import") else docr
    windows.before(owner, work, lambda *_, **__: pytest.fail("the work began"))
    getattr(windows, block)(output)
    before = Path(output).stat()
    ran = cli(*line.split())
    assert (ran.status, ran.out, words in ran.err) == (2, "", True), ran.err
    assert Path(output).read_text() == "earlier"
    assert Path(output).stat().st_mtime_ns == before.st_mtime_ns


@pytest.mark.parametrize("line", ["init", "compare 3bus --out new/study"])
def test_nothing_is_begun_in_a_closed_folder(cli, windows, temp, line):
    windows.close_folder("other")
    ran = cli(*line.split())
    assert (ran.status, "cannot write in the folder" in ran.err, [*temp.iterdir()]) == (2, True, [])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files")
def test_a_full_disk_is_found_before_the_work(cli):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        ran = cli("solve", "3bus", "--out", "a.csv")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (ran.status, ran.out, [*Path().iterdir()]) == (2, "", [])


def test_a_name_that_the_system_refuses(cli):
    ran = cli("solve", "3bus", "--out", "a" * 300 + ".csv")
    assert (ran.status, ran.out, "cannot write it" in ran.err) == (2, "", True)


def test_other_files_beside_the_figures_may_be_locked(cli, windows):
    windows.lock("paper.pdf")
    windows.patch.setattr(docr.Study, "save_figures", lambda *_: [])
    assert cli("compare", "3bus", *RUNS.split(), "--figures", ".").status == 0


@pytest.mark.parametrize("block", ["lock", "read_only", "close_folder"])
def test_settings_are_rescued_and_the_rest_is_delivered(cli, windows, temp, block):
    earlier("out/a.rescued-1.csv")
    windows.during("solve", lambda: getattr(windows, block)("out/a.csv"))
    ran = cli("solve", "3bus", "--out", "out/a.csv", "--out-case", "a.toml")
    copy = temp / "a.rescued-1.csv" if block == "close_folder" else Path("out/a.rescued-2.csv")
    assert (ran.status, "optimal" in ran.out) == (2, True)
    assert ran.out.splitlines()[-2:] == [f"Wrote {copy}.", "Wrote a.toml."]
    assert f"The new content is in {copy}, and {Path('out/a.csv')} is not up to date." in ran.err
    assert copy.read_bytes() == Path("given.csv").read_bytes()
    assert Path("out/a.csv").read_text() == Path("out/a.rescued-1.csv").read_text() == "earlier"
    assert docr.load_case("a.toml") == docr.load_case("3bus")


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("repair 3bus given.csv --out a.xlsx", "a.xlsx"),
        ("check 3bus given.csv --out-case a.toml", "a.toml"),
        ("check 3bus given.csv --handover a.xlsx", "a.xlsx"),
        ("repair 3bus given.csv --explore a.html", "a.html"),
        (f"compare 3bus {RUNS} --summary a.md", "a.md"),
        (f"compare 3bus {RUNS} --ioh ioh", IOH),
        ("literature 3bus:lp --report a.html", "a.html"),
        (TABLE, "net.toml"),
    ],
)
def test_each_command_rescues(cli, windows, line, output):
    windows.during(line.split()[0].replace("-", "_"), lambda: windows.lock(output))
    ran = cli(*line.split(), "--json")
    copy = Path(output).with_stem(f"{Path(output).stem}.rescued-1")
    assert (ran.status, str(copy) in ran.err, Path(output).read_text()) == (2, True, "earlier")
    assert ran.json.get("out", str(copy)) == str(copy)
    assert (copy.stat().st_size > 100, [*Path().glob("*.kept-*")]) == (True, [])


@pytest.mark.parametrize("line", ["export 3bus a.lp", "init a.lp"])
def test_a_lock_at_the_last_moment(cli, windows, line):
    windows.before(os, "fsync", lambda _: windows.lock("a.lp"))
    ran = cli(*line.split(), "--json")
    assert (ran.status, ran.json["file"]) == (2, "a.rescued-1.lp")
    assert Path("a.rescued-1.lp").stat().st_size > 100


def test_an_edited_case_that_cannot_be_copied_is_not_replaced(cli, windows):
    earlier("net.toml")
    windows.locked.add(Path("net.kept-1.toml").absolute())
    assert cli(*TABLE.split()).status == 2
    assert Path("net.toml").read_text() == "earlier"
    assert len(docr.load_case("net.rescued-1.toml").relays) == 2


def test_the_result_is_printed_if_no_copy_can_be_saved(cli, windows, temp):
    windows.during("solve", lambda: windows.closed_folders.update([Path.cwd(), temp]))
    ran = cli("solve", "3bus", "--out", "a.csv")
    assert (ran.status, "optimal" in ran.out, "Wrote" in ran.out) == (2, True, False)
    assert "No copy could be saved" in ran.err


def test_folders_that_cannot_be_made_after_the_work(cli, windows, temp):
    windows.during("compare", lambda: windows.close_folder("other"))
    ran = cli("compare", "3bus", *RUNS.split(), "--figures", "figures", "--ioh", "ioh", "--json")
    assert (ran.status, len(ran.json["cases"])) == (2, 1)
    assert sorted(file.suffix for file in temp.iterdir()) == [".dat", ".json", *[".pdf"] * 5]


def test_a_run_whose_file_is_locked_stays_in_the_study(cli, windows):
    line = f"compare 3bus {RUNS} --out study".split()
    windows.locked.add(Path("study/runs/0-0-0.json").absolute())
    assert cli(*line).status == 2
    assert len(Path("study/runs.csv").read_text().splitlines()) == 3
    assert cli(*line).status == 0
    shutil.copy("study/runs/0-0-1.json", "study/runs/0-0-1.rescued-1.json")
    assert docr.load_study("study").runs["seed"].tolist() == [0, 1]


def test_a_study_folder_that_disappears(cli, windows, temp):
    windows.before(docr._studies.compare, "run_jobs", lambda *_: shutil.rmtree("study"))
    ran = cli("compare", "3bus", *RUNS.split(), "--out", "study", "--summary", "a.csv", "--json")
    assert (ran.status, len(ran.json["cases"]), Path("a.csv").exists()) == (2, 1, True)
    assert sorted(json.loads(file.read_text())["seed"] for file in temp.iterdir()) == [0, 1]


def test_a_study_does_not_start_if_its_plan_cannot_be_stored(cli, windows):
    windows.locked.add(Path("study/study.json").absolute())
    ran = cli("compare", "3bus", *RUNS.split(), "--out", "study")
    assert (ran.status, ran.out, [*Path("study").iterdir()]) == (2, "", [])


def test_the_library_keeps_a_study_whose_file_is_locked(windows):
    windows.locked.add(Path("study/runs/0-0-0.json").absolute())
    with pytest.warns(UserWarning, match="0-0-0.rescued-1.json"):
        study = docr.compare("3bus", "jaya", runs=2, iterations=3, out="study")
    assert len(study.runs) == len(docr.load_study("study").runs) == 2


def test_the_library_refuses_a_locked_study_before_any_run(windows):
    docr.compare("3bus", "jaya", runs=1, iterations=3, out="study")
    windows.lock("study/summary.csv")
    with pytest.raises(docr.InputError, match="Excel"):
        docr.compare("3bus", "jaya", runs=2, iterations=3, out="study")
    assert len(docr.load_study("study").runs) == 1


@pytest.mark.parametrize("block", ["lock", "read_only"])
@pytest.mark.parametrize("late", [False, True])
def test_the_library_raises_and_leaves_no_file(windows, result, temp, block, late):
    if late:
        windows.before(os, "fsync", lambda _: getattr(windows, block)("a.csv"))
    else:
        getattr(windows, block)("a.csv")
    with pytest.raises(docr.InputError, match=r"a\.csv.*write elsewhere"):
        result.save("a.csv")
    assert [*Path().glob("a.*"), *temp.iterdir()] == [Path("a.csv")]
    assert Path("a.csv").read_text() == "earlier"


def test_a_scratch_file_that_cannot_be_deleted_hides_no_error(windows):
    windows.before(os, "fsync", lambda _: windows.close_folder("a.txt"))
    with pytest.raises(docr.InputError, match="cannot write it"):
        files.write_text("a.txt", "new")
    windows.closed_folders.clear()
    next(Path().glob(".docr-*")).unlink()
