import copy
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

import statpapers
from statpapers import locations
from statpapers.publish import build
from statpapers.publish.running import run
from statpapers.publish.sweeps import sweep_cell


@pytest.fixture(scope="session")
def executed(default_run):
    """One real run of the quick paper."""
    return default_run("cmie_systematic")[0]


@pytest.fixture
def executions(monkeypatch, executed):
    """Replace each execution by a copy of one real run, and list the parameters of each."""
    calls = []

    def execute(paper, parameters, *_, **__):
        calls.append(parameters)
        return copy.deepcopy(executed)

    for module in (build, run, sweep_cell):
        monkeypatch.setattr(module, "execute", execute)
    return calls


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def contents():
    """The bytes of every file under a folder."""
    return lambda top: {path.relative_to(top): path.read_bytes() for path in top.rglob("*") if path.is_file()}


@pytest.fixture(scope="session")
def wait_until():
    """Wait for a condition, with patience enough for a busy machine."""

    def wait(condition):
        for _ in range(6000):
            if found := condition():
                return found
            time.sleep(0.05)
        pytest.fail("What the test waited for never happened.")

    return wait


GATED_PAPER = """
import json, os, pathlib, time
gate = pathlib.Path(os.environ["GATE"])
(gate / f"started-{n}-{os.getppid()}").touch()
while not (gate / "open").exists():
    time.sleep(0.05)
result = {"parameters": {"n": n, "data": data}, "results": {"size": pathlib.Path(data).stat().st_size}}
result |= {"conclusions": [], "answers": []}
page = {"labels": {"size": "Size"}, "flags": {}, "changes": {}, "departures": {}}
record = {"result": result, "page": page}
pathlib.Path(os.environ["STATPAPERS_RECORD"]).write_text(json.dumps(record))
"""


class Gated:
    """A copy of the package whose only paper, `gated`, waits until the test lets it go on."""

    def __init__(self, root):
        self.root = root
        self.gate = root / "gate"
        self.temporary = root / "tmp"
        self.processes = []
        package = root / "src" / "statpapers"
        shutil.copytree(Path(statpapers.__file__).parent, package)
        with (package / "publish" / "pages" / "report.py").open("a", encoding="utf-8") as module:
            module.write("\n\ndef render(*_):\n    return 'A report'\n")
        for folder in (self.gate, self.temporary, root / "notebooks", root / "data" / "published"):
            folder.mkdir(parents=True)
        (root / "src" / "rfc3987_syntax.py").write_text(
            "raise ImportError"
        )  # workers would be slow to load it
        shutil.copy(locations.DATA / "catalogue.toml", root / "data")
        (root / "data" / "published" / "gated.toml").touch()
        (root / "secret.csv").write_text("y\n1\n2\n", newline="\n")
        declarations = "data: str | None = None  # Values; a file\nn: int = 1  # Size"
        cells = [
            nbformat.v4.new_markdown_cell("# Gated\n\nA, *B*.\n\n**Question.** Does it survive?"),
            nbformat.v4.new_code_cell(declarations, metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(GATED_PAPER),
        ]
        kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), root / "notebooks/gated.ipynb")

    def start(self, *arguments):
        """Start Python with these arguments. Its output goes to the file `process.log`."""
        variables = {"PYTHONPATH": self.root / "src", "GATE": self.gate, "TMPDIR": self.temporary}
        environment = os.environ | {name: str(value) for name, value in variables.items()}
        log = self.root / f"{len(self.processes)}.log"
        with log.open("wb") as stream:
            command = [sys.executable, *map(str, arguments)]
            process = subprocess.Popen(command, cwd=self.root, env=environment, stdout=stream, stderr=stream)
        process.log = log
        self.processes.append(process)
        return process

    def waiting(self):
        """The ids of the processes whose kernels have reached the gate."""
        return [int(path.name.split("-")[-1]) for path in self.gate.glob("started-*")]

    def open(self):
        (self.gate / "open").touch()


@pytest.fixture
def gated(tmp_path):
    project = Gated(tmp_path)
    yield project
    project.open()
    for process in project.processes:
        process.kill()
        process.wait()
