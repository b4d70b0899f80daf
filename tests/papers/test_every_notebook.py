"""What all stored notebooks share. nbval runs them, but would pass one whose outputs were stripped."""

import ast
import builtins
import json
import re
import symtable

import papermill
import pytest

from statpapers import locations
from statpapers.notebook import papers, sections
from statpapers.notebook.notebook_file import read
from statpapers.notebook.papers import source, tags
from statpapers.notebook.parameters import READING_OPTIONS
from statpapers.notebook.verdict import published
from statpapers.publish.pages import report

WITH_A_SLIDER = (
    "wolfcamp_muug",
    "stones_interpolation",
    "cmie_systematic",
    "mekong_copula",
    "walnut_arima",
    "bmi_small_areas",
    "sjlife_multistate",
    "covid_gwl",
)


@pytest.fixture(params=papers.papers(), ids=lambda paper: paper.name)
def paper(request):
    return request.param


def names_in(code):
    """The global names that some code sets, and those that it reads."""
    tree = ast.parse(code)
    for node in ast.walk(tree):  # from Python 3.12 on, only a generator's variables have their own scope
        if isinstance(node, ast.DictComp):
            node.elt = ast.Tuple([node.key, node.value])
        if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp):
            node.__class__ = ast.GeneratorExp
    top = symtable.symtable(ast.unparse(tree), "cell", "exec")
    assigned = {item.get_name() for item in top.get_symbols() if item.is_assigned() or item.is_imported()}
    scopes, read = [top], set()
    for scope in scopes:
        scopes += scope.get_children()
        read |= {item.get_name() for item in scope.get_symbols() if item.is_referenced() and item.is_global()}
    return assigned, read


def code_cells(paper):
    return [cell for cell in paper.notebook["cells"] if cell["cell_type"] == "code"]


def code_by_part(paper):
    cells = paper.notebook["cells"]
    by_part = zip(sections.parts(cells), cells, strict=True)
    return [(part, source(cell)) for part, cell in by_part if cell["cell_type"] == "code"]


def outputs(paper):
    return [output for cell in code_cells(paper) for output in cell["outputs"]]


def stored_text(paper, mark):
    (output,) = [output for output in outputs(paper) if output.get("metadata", {}).get(mark)]
    return "".join(output["data"]["text/plain"])


def headings(paper):
    text = "\n".join(source(cell) for cell in paper.notebook["cells"] if cell["cell_type"] == "markdown")
    return re.findall(r"^#{2,4} (.+)$", text, flags=re.MULTILINE)


def default_report(paper):
    (name,) = [name for name, parameters in paper.reports.items() if not parameters]
    return locations.REPORTS / f"{name}.html"


def test_it_was_run_from_top_to_bottom_and_keeps_its_outputs(paper):
    cells = code_cells(paper)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        calls = (ast.unparse(node) for node in ast.parse(source(cell)).body)
        if any(re.match(r"study\.(say|table|figure|claims|summary|ask|answer)\(", call) for call in calls):
            assert cell["outputs"], source(cell)


def test_it_prints_no_warning_and_each_picture_has_alt_text(paper):
    assert {output["output_type"] for output in outputs(paper)} <= {"display_data", "execute_result"}
    pictures = [output for output in outputs(paper) if "image/png" in output["data"]]
    assert pictures
    assert all(picture["metadata"]["image/png"]["alt"] for picture in pictures)


def test_it_has_the_shape_of_a_lesson(paper):
    found = headings(paper)
    order = [found.index(heading) for heading in ("What we learned", "Exercises", "The audit")]
    assert order == sorted(order)
    assert len(set(found)) == len(found)
    assert not any(re.search(r"\$|\b(Table|Figure)s? \d", heading) for heading in found)
    assert paper.title and paper.citation and paper.question and paper.tagged("own-data")
    assert {"analysis", "topic", "prerequisites"} <= set(paper.settings)
    assert paper.settings["level"] in ("introductory", "intermediate", "advanced")
    assert f'study = Study("{paper.name}", globals(), edition={paper.edition})' in paper.tagged("set-up")[0]
    assert "summary" in tags(paper.notebook["cells"][-1])


def test_it_opens_on_its_question_and_jupyter_collapses_what_teaches_nothing(paper):
    cells = paper.notebook["cells"]
    assert "own-data" not in tags(cells[1])
    assert [cell["metadata"] for cell in cells] == [
        cell.metadata for cell in sections.folded(read(paper)).cells
    ]
    solutions = [cell for cell in cells if "solution" in tags(cell)]
    assert all(cell["metadata"]["jupyter"]["source_hidden"] for cell in solutions)


@pytest.mark.parametrize("name", WITH_A_SLIDER)
def test_each_main_paper_has_a_slider_in_all_its_reports(name):
    for report_name in papers.paper(name).reports:
        assert 'type="range"' in (locations.REPORTS / f"{report_name}.html").read_text(encoding="utf-8")


def test_no_section_is_false_of_the_stored_run(paper):
    page = default_report(paper).read_text(encoding="utf-8")
    for heading in headings(paper)[:-1]:
        assert f'id="{"-".join(heading.split())}"' in page


def test_parameters_fit_their_own_declarations_and_are_never_set_again(paper):
    assert paper.parameters["data"].is_file and "seed" in paper.parameters
    assert list(papermill.inspect_notebook(str(paper.path))) == list(paper.parameters)
    for parameter in paper.parameters.values():
        assert parameter.parse(parameter.default) == parameter.default
    for _, code in code_by_part(paper)[1:]:
        assert not names_in(code)[0] & {*paper.parameters, *READING_OPTIONS}


@pytest.mark.parametrize(
    ("parts", "also_run"),
    [(("method", "summary"), ()), (("background", "audit"), ("method", "background"))],
    ids=["shown", "executed"],
)
def test_a_run_on_a_readers_file_needs_no_cell_that_it_leaves_out(paper, parts, also_run):
    known = {*dir(builtins), "__conditional_annotations__"}  # Python 3.14 adds that to annotated code
    for part, code in code_by_part(paper):
        assigned, read = names_in(code)
        if part == "summary":  # only its sentences about the paper may use the background
            known |= {
                name
                for other, text in code_by_part(paper)
                if other == "background"
                for name in names_in(text)[0]
            }
        if part in parts:
            assert read - assigned <= known, code
        if part in (*parts, *also_run):
            known |= assigned


def test_the_story_and_the_exercises_change_no_variable_that_the_analysis_reads_later(paper):
    borrowed = set()
    for part, code in code_by_part(paper):
        assigned, read = names_in(code)
        if part in ("story", "exercises"):
            borrowed |= assigned
        else:
            assert not (read - assigned) & borrowed, code
            borrowed -= assigned


def test_the_verdict_is_complete(paper):
    found = published.load(paper.published)
    assert 2 <= len(found.conclusions) <= 8
    assert all(entry.basis for entry in found.entries.values())
    used = {finding.id for entry in found.entries.values() for finding in entry.findings.values()}
    assert used == set(found.findings)
    assert {finding.section for finding in found.findings.values()} - {""} <= set(headings(paper))
    assert all(finding.explained for finding in found.findings.values() if finding.verdict == "erratum")
    assert "UNEXPLAINED" not in stored_text(paper, "claims")


def test_the_committed_report_and_results_tell_what_the_notebook_tells(paper):
    card = report.card(default_report(paper).read_text(encoding="utf-8"))
    assert card["finding"] == stored_text(paper, "summary")
    assert ", ".join(f"{v}: {card['counts'][v]}" for v in published.VERDICTS) == stored_text(paper, "claims")
    result = json.loads(default_report(paper).with_suffix(".json").read_text(encoding="utf-8"))
    assert (result["conclusions"], result["findings"]) == (card["conclusions"], card["findings"])
    disagreeing = [claim for claim in result["claims"] if claim["verdict"] in ("erratum", "differs")]
    assert len(disagreeing) == sum(finding["claims"] for finding in result["findings"])


def test_the_results_keep_every_released_key_and_column(paper):
    released = json.loads((locations.ROOT / "tests" / "released" / "keys.json").read_text(encoding="utf-8"))
    result = json.loads(default_report(paper).with_suffix(".json").read_text(encoding="utf-8"))
    for name, columns in released[paper.name].items():
        assert name in result["results"]
        if columns:
            assert [column for column in result["results"][name][0] if column in columns] == columns, name
