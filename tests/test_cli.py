import json
import subprocess
import sys

import pytest

from statpapers import locations
from statpapers.notebook import papers


def test_list_and_show_import_nothing_heavy():
    code = (
        "import sys; from statpapers.cli import cli\n"
        "for words in (['list'], ['show', 'cmie_systematic'], ['data', 'list']):\n"
        "    cli(words, standalone_mode=False)\n"
        "assert not {'numpy', 'pandas', 'nbformat', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert all(paper.name in done.stdout for paper in papers.papers())
    assert "n: int = 9" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run cmie_sistematic", "Did you mean 'cmie_systematic'"),
        ("run cmie_systematic -p sede 3", "Did you mean 'seed'"),
        ("run cmie_systematic -p n three", "'n' must be a whole number"),
        ("run cmie_systematic -p n 0", "in [1, inf)"),
        ("run cmie_systematic --data absent.csv", "absent.csv: there is no such file"),
        ("run cmie_systematic -f absent.yaml", "absent.yaml"),
        ("sweep cmie_systematic --grid n", "NAME=V1,V2"),
        ("sweep cmie_systematic --grid n=3 seed=x", "'seed' must be"),
        ("data get wolfkamp", "Did you mean 'wolfcamp'"),
        ("data show wolfcamp --decimal dot", "point, comma"),
        ("run cmie_systematic --header 2", "--header is for reading a file of your own"),
        ("run", "Missing argument"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(command, tmp_path, words, message):
    done = command(*words.split(), cwd=tmp_path)
    assert done.returncode and message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_rerun_is_marked_and_survives_a_failed_one(command, tmp_path):
    (tmp_path / "params.yaml").write_text("n: 5\nmethod: oss\ndata:\n")
    (tmp_path / "random.py").write_text("raise SystemExit('a script of the reader was imported')")
    script = [
        sys.executable,
        "-P",
        "-m",
        "statpapers",
        "run",
        "cmie_systematic",
        "-f",
        "params.yaml",
        "-p",
        "n",
        "3",
    ]
    subprocess.run(script, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "random.py").unlink()
    out = tmp_path / "runs" / "cmie_systematic"
    result = json.loads((out / "cmie_systematic.json").read_text(), parse_constant=pytest.fail)
    assert list(result) == [
        "paper",
        "parameters",
        "versions",
        "data",
        "results",
        "claims",
        "conclusions",
        "findings",
        "reading",
        "reused",
        "answers",
        "moved",
        "robustness",
    ]
    assert (
        result["parameters"].items()
        >= {"data": None, "value": "y", "n": 3, "method": "OSS", "seed": 1}.items()
    )
    assert [(item["name"], item["kind"]) for item in result["data"]] == [("linear_trend.csv", "paper")]
    assert [row["Method"] for row in result["results"]["unsuited"]] == ["BI", "CBI"]
    claimed = {claim["what"] for claim in result["claims"]}
    assert "Population mean" in claimed and "MSE: CMIE" not in claimed
    assert "This is a rerun.</b> Changed: n = 3 (default 9)" in (out / "cmie_systematic.html").read_text()
    assert len((out / "cmie_systematic_mse.csv").read_text().splitlines()) == 18

    before = {path: path.read_bytes() for path in out.iterdir()}
    failed = command(
        "run", "cmie_systematic", "-f", out / "cmie_systematic.json", "-p", "n", 99, cwd=tmp_path
    )
    assert failed.returncode and "'n' must be in [1, 35]" in failed.stderr
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_run_does_not_overwrite_an_edited_copy(command, tmp_path):
    (tmp_path / "cmie_systematic.ipynb").write_text("my work")
    assert "would be overwritten" in command("run", "cmie_systematic", "--out", tmp_path).stderr


def test_plain_papermill_gets_the_same_checks(tmp_path):
    import papermill

    notebook = locations.NOTEBOOKS / "cmie_systematic.ipynb"
    with pytest.raises(papermill.PapermillExecutionError, match="'n' must be in"):
        papermill.execute_notebook(notebook, tmp_path / "out.ipynb", {"n": 0}, progress_bar=False)
