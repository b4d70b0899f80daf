"""A forked kernel must be indistinguishable from one that starts from nothing."""

import os
import signal
import sys

import nbformat
import pytest

from statpapers import InputError, locations
from statpapers.notebook import papers
from statpapers.publish import forking
from statpapers.publish.execute import execute

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Kernels are forked on Linux alone")
RECORD = """
import json, os, pathlib
record = {"result": found, "page": {}}
pathlib.Path(os.environ["STATPAPERS_RECORD"]).write_text(json.dumps(record))
"""


@pytest.fixture
def probe(tmp_path, monkeypatch):
    """Run code as a shipped paper, with a server of its own, and return what it calls `found`."""
    monkeypatch.setattr(locations, "NOTEBOOKS", tmp_path)
    monkeypatch.setattr(forking, "_in_use", [])

    def run(code, set_up="import os", **options):
        first = nbformat.v4.new_code_cell(set_up, metadata={"tags": ["set-up"]})
        notebook = nbformat.v4.new_notebook(cells=[first, nbformat.v4.new_code_cell(code + RECORD)])
        nbformat.write(notebook, tmp_path / "probe.ipynb")
        return execute(papers.Paper(tmp_path / "probe.ipynb"), {}, **options).result

    with forking.shared():
        yield run


def test_a_run_is_the_same_either_way(rerun, request):
    forked = rerun("text_representation")  # it shows a table so wide that pandas may cut it
    request.getfixturevalue("ordinary_kernels")
    assert rerun("text_representation") == forked


def test_kernels_share_a_server_but_no_state(probe, tmp_path):
    code = """
import numpy as np
found = [os.getppid(), hasattr(np, "mark"), np.random.rand(), os.getenv("ONLY_FIRST"), os.getcwd()]
np.mark = True
"""
    first = probe(code, cwd=tmp_path, environment={"ONLY_FIRST": "yes"})
    second = probe(code)
    assert first[0] == second[0] != os.getpid()
    assert not second[1] and first[2] != second[2]
    assert (first[3:], second[3:]) == (["yes", str(tmp_path)], [None, os.getcwd()])


def test_a_users_notebook_starts_from_nothing(tmp_path):
    assert forking.server_for(papers.paper("cmie_systematic"))
    assert not forking.server_for(papers.Paper(tmp_path / "cmie_systematic.ipynb"))


def test_a_kernel_that_dies_leaves_the_server_for_the_next(probe):
    with pytest.raises(InputError, match="ran out of memory"):
        probe("os._exit(137)")
    assert probe("found = os.getppid()") != os.getpid()


def test_after_the_server_is_lost_kernels_start_from_nothing(probe):
    os.kill(probe("found = os.getppid()"), signal.SIGKILL)
    assert probe("found = os.getppid()") == os.getpid()


def test_an_import_that_fails_is_reported_by_its_cell(probe):
    with pytest.raises(InputError, match="ModuleNotFoundError.*`import absent_module`"):
        probe("found = 1", set_up="import absent_module")


def test_no_kernel_outlives_a_killed_command(gated, wait_until):
    psutil = pytest.importorskip("psutil")
    command = gated.start("-m", "statpapers", "run", "gated", "--data", "secret.csv")
    wait_until(gated.waiting)
    server, kernel = psutil.Process(command.pid).children(recursive=True)
    command.kill()

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(lambda: has_ended(server) and has_ended(kernel))
