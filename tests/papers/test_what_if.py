"""What every paper's committed verdict and map share. Each paper's own tests compare a path with a rerun."""

import json
import re
import shlex

import pytest

from statpapers import locations
from statpapers.notebook import papers
from statpapers.notebook.papers import source, tags
from statpapers.notebook.parameters import parse_all

MAIN = (
    "wolfcamp_muug",
    "stones_interpolation",
    "cmie_systematic",
    "bmi_small_areas",
    "walnut_arima",
    "mekong_copula",
    "sjlife_multistate",
    "covid_gwl",
)
EVERY = papers.shipped_names()


def results_of(name):
    reports = papers.paper(name).reports
    return [json.loads((locations.REPORTS / f"{report}.json").read_text("utf-8")) for report in reports]


@pytest.mark.parametrize("name", EVERY)
def test_the_toml_file_has_the_notebooks_parameters(name):
    paper = papers.paper(name)
    assert paper.printed.parameters.keys() - {"drop"} == paper.parameters.keys()
    assert paper.unedited_parameters == paper.parameters


@pytest.mark.parametrize("name", EVERY)
def test_a_judged_conclusion_has_its_deciding_number(name):
    paper = papers.paper(name)
    for result in results_of(name):
        for conclusion in result["conclusions"]:
            assert conclusion["default_status"] == conclusion["status"]
            assert conclusion["status"] == "unchecked" or conclusion["value"] is not None, conclusion["id"]
    for conclusion in paper.printed.conclusions.values():
        assert conclusion.unchecked or conclusion.measure != "The deciding number"
        assert {text.partition("=")[0] for text in conclusion.inputs} <= paper.parameters.keys()


@pytest.mark.parametrize("name", EVERY)
def test_prose_about_the_default_run_has_no_heading(name):
    for cell in papers.paper(name).notebook["cells"]:
        if "default" in tags(cell):
            assert cell["cell_type"] == "markdown" and not re.search(r"(?m)^#", source(cell))


@pytest.mark.parametrize("name", EVERY)
def test_each_report_opens_with_a_command_that_changes_a_choice(name):
    paper = papers.paper(name)
    for report, parameters in paper.reports.items():
        page = (locations.REPORTS / f"{report}.html").read_text("utf-8").partition("<nav")[0]
        (shown,) = re.findall(r'(?s)<pre class="command"><code>(.*?)</code>', page)
        words = shlex.split(shown.splitlines()[-1].replace("&#34;", '"').replace("--", "-p "))
        assert words[:3] == ["statpapers", "run", name]
        values = parse_all(paper.parameters, dict(zip(words[4::3], words[5::3], strict=True)))
        assert values.items() > parameters.items()


@pytest.mark.parametrize("name", MAIN)
def test_the_map_holds_the_default_run_and_its_choices_matter(name):
    for result in results_of(name):
        choices, analyses = result["robustness"]["choices"], result["robustness"]["analyses"]
        assert 2 <= len(choices) <= 5 and 8 <= len(analyses) <= 220
        default = {choice: result["parameters"].get(choice, "none") for choice in choices}
        (own,) = [analysis for analysis in analyses if analysis["choices"] == default]
        assert own["results"] == {key: result["results"][key] for key in own["results"]}
        for conclusion in result["conclusions"]:
            assert own["conclusions"][conclusion["id"]].items() <= conclusion.items()
        for choice in choices:
            others = [item for item in analyses if not item["error"] and differs(item, own) == {choice}]
            assert any(item["results"] != own["results"] for item in others), f"{choice} moves no headline"


@pytest.mark.parametrize("name", MAIN)
def test_a_conclusion_lists_each_choice_that_moves_it(name):
    conclusions = papers.paper(name).printed.conclusions
    for result in results_of(name):
        analyses = [item for item in result["robustness"]["analyses"] if not item["error"]]
        for one in analyses:
            for other in (item for item in analyses if len(differs(item, one)) == 1):
                (choice,) = differs(one, other)
                for key, conclusion in conclusions.items():
                    is_listed = {"drop": "data"}.get(choice, choice) in [
                        text.partition("=")[0] for text in conclusion.inputs
                    ]
                    assert is_listed or one["conclusions"][key] == other["conclusions"][key], (key, choice)


def differs(one, other):
    return {name for name, value in one["choices"].items() if value != other["choices"][name]}
