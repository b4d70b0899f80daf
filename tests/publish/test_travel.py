"""Outputs work where they are opened: the notebook in its folder, and the tables in Excel."""

import csv
import json
import os
from pathlib import Path

import pandas as pd
import papermill
import pytest

from statpapers.cli import cli
from statpapers.notebook import papers
from statpapers.publish.running import relocate

PAPER = papers.paper("cmie_systematic")
MARK = b"\xef\xbb\xbf"


@pytest.mark.parametrize("line", ["run cmie_systematic -p n 3", "sweep cmie_systematic --grid n=3"])
def test_the_notebook_reruns_from_its_folder_after_the_project_moved(here, command, monkeypatch, line):
    (here / "project" / "my data").mkdir(parents=True)
    (here / "project/my data/año.csv").write_text("y\n" + "".join(f"{unit}\n" for unit in range(12)))
    assert command(*line.split(), "--data", "my data/año.csv", cwd=here / "project").returncode == 0
    (notebook,) = (here / "project").rename(here / "moved").rglob("*.ipynb")
    result = json.loads(notebook.with_suffix(".json").read_text("utf-8"))
    assert result["parameters"]["data"] == "my data/año.csv"

    monkeypatch.setenv("STATPAPERS_RECORD", str(here / "again.json"))
    papermill.execute_notebook(notebook, None, cwd=notebook.parent, progress_bar=False)
    again = json.loads((here / "again.json").read_text("utf-8"))["result"]
    assert again["data"] == result["data"]
    # On a reader's file the notebook leaves out the audit and the paper's own tables, which the JSON keeps.
    assert {"mse", "sample"} <= again["results"].keys()
    assert again["results"] == {name: result["results"][name] for name in again["results"]}


def seen_from(folder, file):
    return relocate.seen_from(Path(folder), PAPER, {"data": file})["data"]


def test_names_and_absolute_paths_stay_and_no_path_becomes_a_name(here):
    for file in ("wolfcamp", str(here / "a.csv"), "~/a.csv", None):
        assert seen_from("out", file) == file
    assert seen_from("out", "out/wolfcamp") == "./wolfcamp"


@pytest.mark.skipif(os.name != "posix", reason="Links need privileges on Windows")
def test_the_path_holds_when_the_folder_is_a_link(here):
    (here / "disk/deep").mkdir(parents=True)
    (here / "out").symlink_to(here / "disk/deep")
    assert seen_from("out", "a.csv") == "../../a.csv"


@pytest.mark.parametrize("line", ["run cmie_systematic", "sweep cmie_systematic --grid value=región"])
def test_tables_are_marked_for_excel_only_on_request_and_where_needed(
    here, executions, executed, monkeypatch, line
):
    monkeypatch.setitem(executed.result["results"], "places", [{"place": "São Tomé"}])
    cli(line.split(), standalone_mode=False)
    (table,) = here.rglob("*_places.csv")
    plain = {path: path.read_bytes() for path in here.rglob("*.csv")}
    assert not any(content.startswith(MARK) for content in plain.values())
    assert next(csv.DictReader(table.read_text("utf-8").splitlines())) == {"place": "São Tomé"}

    for _ in range(2):
        cli([*line.split(), "--excel"], standalone_mode=False)
        for path, content in plain.items():
            assert path.read_bytes() == (content if content.isascii() else MARK + content)
    assert pd.read_csv(table).to_dict("list") == {"place": ["São Tomé"]}
