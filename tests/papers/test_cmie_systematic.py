import numpy as np
import pytest

from statpapers import InputError


def test_a_rerun_reuses_what_the_sample_size_does_not_affect(both_ways, assert_reused):
    result = both_ways("cmie_systematic", n=3)
    assert_reused(result, {"winners", "robustness"})
    assert set(result["reused"]) <= {"winners", "robustness"}
    assert [conclusion["status"] for conclusion in result["conclusions"]] == ["holds"] * 3 + ["unchecked"]


def test_the_mean_of_a_line_is_recovered_from_a_real_sample(rerun, page_text, tmp_path):
    values = np.full(28, np.nan)
    units = np.array([2, 6, 10, 14, 19, 23, 27])
    values[units - 1] = 3 * units
    file = tmp_path / "<b>$sample$.csv"
    file.write_text("y,note\n" + "".join(f"{value},x\n" for value in values))
    run = rerun("cmie_systematic", data=str(file))
    assert run.result["results"]["estimate"] == pytest.approx(3 * 14.5)
    assert {"table1", "thresholds", "robustness"} <= set(run.result["results"])
    text = page_text(run)
    assert "Systematic sampling: &lt;b&gt;$sample$.csv" in text
    assert "Not used: &#x27;note&#x27;" in text and "a sample of 7 from 28 units" in text
    assert not any(part in text for part in ("Every method on one population", "Exercise", "The audit"))
    with pytest.raises(InputError, match="OSS never takes these 7 of 28 units"):
        rerun("cmie_systematic", data=str(file), method="OSS")


def test_tiny_values_are_ranked_and_shown_like_any_others(rerun, page_text, cases):
    run = rerun("cmie_systematic", data=str(cases / "micromolar.csv"))
    assert run.result["results"]["best_method"] == "CMIE"
    assert run.result["results"]["mse_cmie"] == pytest.approx(2.6e-16, rel=0.02)
    assert "e-16" in run.page["finding"] and "1.3" in page_text(run).partition("A sample by")[2]
