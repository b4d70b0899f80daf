"""Lost workers, dying kernels, Ctrl-C, lack of memory and awkward machines."""

import csv
import json
import os
import signal
import subprocess
import sys
import tempfile

import nbformat
import pytest

from statpapers import InputError
from statpapers.notebook import papers
from statpapers.publish.running import parallel
from statpapers.publish.running.execute import execute
from statpapers.publish.sweeps.sweep import sweep

posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX signals and process ids")
SWEEP = ["sweep", "gated", "--data", "secret.csv", "--grid", "n=1,2,3", "--jobs", "1", "--out", "out"]
# A shell starts its background jobs with Ctrl-C ignored, and the tests may be such a job.
COMMAND = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from statpapers import cli
from statpapers.publish.sweeps import cluster
cluster._RESTART_SECONDS = 1
cli.main()
"""


def table(folder):
    return list(csv.DictReader((folder / "sweep.csv").read_text("utf-8").splitlines()))


@pytest.fixture
def sweep_on_cluster(gated, wait_until):
    """Start a loopback cluster and a sweep on it, and return the sweep and the worker that is busy."""
    distributed = pytest.importorskip("distributed")

    def start(count):
        contact = gated.root / "scheduler.json"
        shared = ["--scheduler-file", contact, "--host", "127.0.0.1", "--no-dashboard"]
        shared += ["--dashboard-address", "127.0.0.1:0"]
        gated.start("-m", "dask", "scheduler", "--port", "0", "--idle-timeout", "300s", *shared)
        worker = ["-m", "dask", "worker", "--nthreads", "1", "--no-nanny", "--death-timeout", "300"]
        workers = [gated.start(*worker, *shared) for _ in range(count)]
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=300)
        command = gated.start("-c", COMMAND, *SWEEP, "--scheduler", address)
        (busy,) = wait_until(gated.waiting)
        return command, next(worker for worker in workers if worker.pid == busy)

    return start


@posix_only
def test_a_lost_worker_costs_a_retry(gated, sweep_on_cluster):
    size = 12_000_000  # large enough for Dask to remark on it
    (gated.root / "secret.csv").write_bytes(bytes(size))
    command, busy = sweep_on_cluster(2)
    busy.kill()
    busy.wait()
    gated.open()
    assert command.wait(300) == 0, command.log.read_text()
    assert [(row["status"], row["size"]) for row in table(gated.root / "out")] == [("ok", str(size))] * 3
    assert "Warning" not in command.log.read_text()
    assert len(gated.waiting()) == 4


@posix_only
def test_with_no_worker_left_the_sweep_says_so(gated, sweep_on_cluster):
    command, busy = sweep_on_cluster(1)
    busy.kill()
    assert command.wait(300) == 1
    assert ["has no workers left" in row["error"] for row in table(gated.root / "out")] == [True] * 3
    assert "Traceback" not in command.log.read_text()


@posix_only
def test_a_lost_scheduler_ends_the_sweep_with_its_table(gated, sweep_on_cluster):
    command, _ = sweep_on_cluster(1)
    scheduler = gated.processes[0]
    scheduler.terminate()
    assert command.wait(300) == 1
    assert [row["status"] for row in table(gated.root / "out")] == ["failed"] * 3
    assert "Traceback" not in command.log.read_text()


@posix_only
@pytest.mark.parametrize("words", [SWEEP, ["run", "gated", "--data", "secret.csv"]], ids=["sweep", "run"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interruption_leaves_nothing_in_the_temporary_folder(gated, wait_until, words, name):
    command = gated.start("-c", COMMAND, *words)
    wait_until(gated.waiting)
    assert list(gated.temporary.iterdir())
    command.send_signal(getattr(signal, name))
    assert command.wait(300) == 130, command.log.read_text()
    assert list(gated.temporary.iterdir()) == []
    assert command.log.read_text().strip() == "Interrupted. What had finished is kept."


@pytest.mark.runs
def test_a_kernel_that_dies_while_starting_fails_its_cell_alone(tmp_path, monkeypatch):
    first = tmp_path / "first"
    first.touch()
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        f"if 'ipykernel_launcher' in sys.orig_argv and os.path.exists({str(first)!r}):\n"
        f"    os.remove({str(first)!r})\n"
        "    print('No luck', file=sys.stderr, flush=True)\n"
        "    os._exit(1)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    cells = [{"n": 3}, {"n": 4}]
    dead, done = sweep(papers.paper("cmie_systematic"), {}, cells, tmp_path / "out", jobs=1)
    assert dead.failed and "did not start" in dead.message and "No luck" in dead.message
    assert done.message == "done"


def paper_with(code, folder):
    kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python 3"}}
    cells = map(nbformat.v4.new_code_cell, [code, 'study = Study("tiny", globals(), edition=2)'])
    notebook = nbformat.v4.new_notebook(cells=list(cells), metadata=kernel)
    nbformat.write(notebook, folder / "tiny.ipynb")
    return papers.Paper(folder / "tiny.ipynb")


@pytest.mark.parametrize("code", ["import numpy; numpy.empty(2**58)", "import os; os._exit(137)"])
def test_a_kernel_without_memory_gets_a_plain_message(tmp_path, code):
    with pytest.raises(InputError, match="ran out of memory") as raised:
        execute(paper_with(code, tmp_path), {})
    assert "MemoryError" not in str(raised.value)


def test_a_command_without_memory_gets_a_plain_message():
    code = "from statpapers import cli\ncli.papers.papers = lambda: bytes(2**61)\ncli.main()"
    done = subprocess.run([sys.executable, "-c", code, "list"], capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("Error: statpapers ran out of memory.")


def test_a_cell_without_memory_fails_alone():
    outcomes = parallel.in_parallel({"large": lambda: bytes(2**61), "small": lambda: "done"}, 1)
    assert {outcome.name: outcome.failed for outcome in outcomes} == {"large": True, "small": False}


def test_a_long_temporary_folder_and_an_unusable_home_leave_no_mark(tmp_path, monkeypatch, executed):
    temporary = tmp_path / ("long" * 30)
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setenv("TMPDIR", str(temporary))
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))  # even root cannot write under a file
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "IPYTHONDIR"):
        monkeypatch.delenv(name, raising=False)
    assert execute(papers.paper("cmie_systematic"), {}) == executed
    assert list(temporary.iterdir()) == []


def test_compiled_code_runs_where_numba_has_no_folder_for_its_cache():
    code = """
from numba.core.caching import CacheImpl
CacheImpl._locator_classes = []  # what a read-only install and home leave of them
from statpapers.methods._compiled import compiled
import statpapers.methods.reference_regions.boxcox, statpapers.methods.smallarea.bayes.scott_smith
import statpapers.methods.spatial.penalized
print(compiled(lambda x: 1 / x)(0.0))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "inf\n", done.stderr
