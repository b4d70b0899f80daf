import json
import subprocess
import sys
import time

import pandas as pd
import pytest

from statpapers.notebook import papers
from statpapers.publish.running import request
from statpapers.publish.sweeps.sweep import sweep

PAPER = papers.paper("cmie_systematic")
SWEEP = ["sweep", PAPER.name, "--data", "line.csv", "--grid", "n=3,99,5", "--fresh"]


@pytest.fixture(scope="module")
def home(tmp_path_factory, command):
    """A folder with a local sweep in it, one of whose cells fails."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "line.csv").write_text("y\n" + "".join(f"{unit}\n" for unit in range(30)))
    done = command(*SWEEP, "--out", "local", cwd=folder)
    assert done.returncode and "1 of 3 runs failed" in done.stderr
    return folder


def test_one_failing_cell_loses_no_other(home):
    table = pd.read_csv(home / "local" / "sweep.csv").set_index("n")
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert table.loc[[3, 5], "mse_oss"].tolist() == pytest.approx([(10**2 - 1) / 12, (6**2 - 1) / 12])
    assert "must be in [1, 29]" in table.at[99, "error"]
    page = (home / "local" / "index.html").read_text("utf-8")
    assert 'alt="Mean squared error of ordinary systematic sampling, plotted against n"' in page
    for report in table["report"].dropna():
        assert f'href="{report}"' in page
        result = json.loads((home / "local" / report).with_suffix(".json").read_text("utf-8"))
        assert (result["parameters"]["data"], result["data"][0]["kind"]) == ("line.csv", "user")


def test_the_page_says_what_moved_marks_the_default_and_plots_only_what_varies(command, tmp_path):
    assert command("sweep", PAPER.name, "--grid", "n=3,9", "--out", tmp_path).returncode == 0
    table, page = pd.read_csv(tmp_path / "sweep.csv"), (tmp_path / "index.html").read_text("utf-8")
    assert table["conclusion_best_on_example"].tolist() == ["qualified", "holds"]
    assert "holds in part with n = 3; it holds with n = 9." in page
    assert '9 <b class="kind">default' in page and page.count('class="kind">default') == 1
    assert "The same in every run: Population mean" in page and 'alt="Population mean' not in page


def test_an_interrupted_sweep_resumes(home, tmp_path):
    fixed, cells = {"data": str(home / "line.csv")}, request.grid_cells(PAPER, ["n=3,5"])
    first = sweep(PAPER, fixed, cells[:1], tmp_path, jobs=1)
    assert next(first).message == "done"
    first.close()
    assert [outcome.message for outcome in sweep(PAPER, fixed, cells, tmp_path, jobs=1)] == ["reused", "done"]


def test_changed_data_or_parameters_are_never_reused(tmp_path, executions):
    file, outcomes = tmp_path / "y.csv", []
    for text, parameters in [("y\n1\n", {}), ("y\n1\n", {}), ("y\n2\n", {}), ("y\n1\n", {"seed": 2})]:
        file.write_text(text)
        outcomes += sweep(PAPER, {"data": str(file), **parameters}, [{"n": 3}], tmp_path / "out")
    assert [outcome.message for outcome in outcomes] == ["done", "reused", "done", "done"]


def test_a_grid_is_the_product_of_its_values():
    cells = request.grid_cells(papers.paper("wolfcamp_muug"), ["lower=[0,1],none", "degree=1,2,1"])
    assert cells == [{"lower": lower, "degree": degree} for lower in ([0, 1], None) for degree in (1, 2)]


def test_a_dask_cluster_that_cannot_see_the_data_gives_the_same_results(home, command, tmp_path):
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    shared = [
        "--scheduler-file",
        contact,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    roles = (["scheduler", "--port", "0"], ["worker", "--nthreads", "2", "--no-nanny"])
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *shared], cwd=tmp_path, **quiet)
        for role in roles
    ]
    try:
        for _ in range(600):
            if contact.exists() and contact.read_text().endswith("}"):
                break
            time.sleep(0.1)
        command(*SWEEP, "--out", "dask", "--scheduler", json.loads(contact.read_text())["address"], cwd=home)
    finally:
        for process in processes:
            process.kill()
            process.wait()

    def contents(out):
        return {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}

    assert contents(home / "dask") == contents(home / "local")
