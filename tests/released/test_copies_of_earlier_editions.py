"""A student's copy of each earlier edition still runs, and checks its own exercises."""

import nbformat
import papermill
import pytest

from statpapers import locations
from statpapers.notebook import papers
from statpapers.publish import kernel
from statpapers.publish.copies import copy_notebook

KEPT = sorted((locations.DATA / "editions").glob("*/*.ipynb"))
FEWER = {
    "wolfcamp_muug": {"replicates": 500},
    "stones_interpolation": {"samples": 20, "draws": 200},
    "mekong_copula": {"replicates": 200, "fit_replicates": 50},
    "bmi_small_areas": {"draws": 200, "warmup": 100, "replicates": 4},
    "corn_pseudo_eblup": {"samples": 50},
    "sjlife_multistate": {"bootstraps": 50, "replicates": 10},
    "covid_gwl": {"permutations": 99},
    "mixed_model_prediction": {"experiments": 100},
    "reference_regions": {"bootstraps": 200, "samples": 20},
    "adaptive_cluster": {"replicates": 500},
    "stunting_classifiers": {"children": 500},
    "text_representation": {"steps": 100},
}


@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.stem}-{path.parent.name}")
def test_a_students_copy_accepts_its_own_solutions(path, tmp_path):
    paper = papers.Paper(path)
    notebook = nbformat.read(copy_notebook(paper, tmp_path, student=True), as_version=4)
    solutions = [code.replace("study.answer(", "hand_in(") for code in paper.tagged("solution")]
    work = ["def hand_in(number, value=None, **_):\n    study.check(number, value)", *solutions]
    notebook.cells += map(nbformat.v4.new_code_cell, work)
    parameters = FEWER.get(paper.name, {}) | ({"seed": 5} if "seed" in paper.parameters else {})

    with kernel.manager(tmp_path, tmp_path, {}, paper) as manager:
        options = {"kernel_manager_class": manager, "shutdown_kernel": "immediate", "progress_bar": False}
        done = papermill.execute_notebook(notebook, None, parameters, **options)
    said = [
        output["data"]["text/plain"]
        for cell in done.cells
        for output in cell.get("outputs", [])
        if "data" in output
    ]
    assert sum(text.endswith(": correct.") for text in said) == len(solutions)
    assert not any("is never computed" in text for text in said)
