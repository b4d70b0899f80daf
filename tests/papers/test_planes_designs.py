from itertools import product

import pandas as pd
import pytest

from statpapers import InputError
from statpapers.methods.blocks import geometries, rings
from statpapers.papers.planes_designs import inputs


def test_it_names_the_pair_that_fails_and_keeps_unbalanced_blocks_as_they_are(rerun, tmp_path):
    blocks = ["ab", "ac", "ad", "bc", "bd"]
    file = tmp_path / "trial.csv"
    file.write_text(
        "Block,Treatment\n" + "".join(f"{i},{x}\n" for i, pair in enumerate(blocks) for x in pair)
    )
    results = rerun("planes_designs", data=str(file)).result["results"]
    assert (results["balanced"], results["failing_subset"]) == (False, ["c", "d"])
    layout = pd.DataFrame(results["layout"]).sort_values("Treatment")
    assert sorted(layout.groupby("Block")["Treatment"].agg("".join)) == blocks


def test_it_finds_a_witness_in_a_plane_with_one_row_for_each_line(rerun, tmp_path):
    file = tmp_path / "plane.csv"
    pd.DataFrame(geometries.projective_plane(rings.nearfield(9))).add_prefix("p").to_csv(file, index=False)
    results = rerun("planes_designs", data=str(file), treatment=None).result["results"]
    assert results["balanced"]
    assert results["efficiency_factor"] == pytest.approx(91 * 9 / (10 * 90))
    assert [row["Holds the third"] for row in results["own_witness"]] == [True] * 9 + [False]
    assert len(results["layout"]) == 910


def test_a_confounded_factorial_names_the_groups_that_cannot_be_compared(
    rerun, page_text, tmp_path, assert_reused
):
    rows = [(2 * day + sum(levels) % 2, *levels) for day in range(3) for levels in product((0, 1), repeat=3)]
    pd.DataFrame(rows, columns=["strip", "N", "P", "K"]).to_csv(tmp_path / "peas.csv", index=False)
    run = rerun("planes_designs", data=str(tmp_path / "peas.csv"), block="strip", treatment="N,P,K")
    assert run.result["results"]["efficiency_factor"] == 0
    assert run.result["reading"][0]["roles"]["Treatments"] == ["N", "P", "K"]
    assert "2 groups that never share a block: [N=0 P=0 K=0, N=0 P=1 K=1" in run.page["warnings"][0]
    assert_reused(run.result, {"nearest", "mates"})
    assert not any(word in page_text(run) for word in ("wine", "Euler", "Exercise"))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"treatment": "variety,dose"}, "no column 'dose'. Set parameter 'treatment'"),
        ({"treatment": "variety", "block": "row"}, "no column 'row'. Set parameter 'block'"),
        ({"treatment": "variety", "replicate": "day"}, "no column 'day'. Set parameter 'replicate'"),
        ({"treatment": "variety", "t": 3}, "Parameter 't' is 3"),
    ],
)
def test_a_parameter_that_does_not_suit_the_file_is_named(study_of, tmp_path, values, message):
    (tmp_path / "trial.csv").write_text("block,variety\n1,a\n1,b\n2,a\n2,c\n")
    with pytest.raises(InputError, match=message):
        inputs.trial(study_of("planes_designs", data=str(tmp_path / "trial.csv"), **values))


def test_a_rerun_reuses_the_searches_and_the_audit(both_ways, assert_reused):
    result = both_ways("planes_designs", family="net", order=5)
    assert_reused(result, {"nearest", "mates", "laws"})
    assert "layout" not in result["reused"]


def test_a_rerun_shows_the_new_design_and_names_what_it_ignores(rerun, page_text):
    run = rerun("planes_designs", family="net", size=[7, 3, 7])
    moved = {row["name"]: (row["default"], row["value"]) for row in run.result["moved"]}
    assert (moved["blocks"], moved["balanced"], moved["fewest_meetings"]) == ((20, 12), (True, False), (1, 0))
    assert all(item["status"] == item["default_status"] for item in run.result["conclusions"])
    assert run.page["warnings"] == ["Parameter 'size' is not used by the family 'net'."]
    assert "is not used by the family" in page_text(run)
