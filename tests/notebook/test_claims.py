import pandas as pd
import pytest

from statpapers.notebook import formula, holds
from statpapers.notebook.verdict.claims import judge
from statpapers.notebook.verdict.published import Entry, Finding


def entry(cells, findings=None, no_data=None, **more):
    cells = cells if isinstance(cells, dict) else {(): cells}
    return Entry("key", "Table 1", "", (), cells, findings or {}, no_data or {}, **more)


@pytest.mark.parametrize(
    ("printed", "computed", "errors", "agrees"),
    [
        ("0.0261", 0.02614, {}, True),
        ("0.0261", 0.02616, {}, False),
        ("0.02610", 0.02614, {}, False),
        ("24,335,850", 24335850.2, {}, True),
        ("−.5", 0.5, {}, False),
        ("1.2e-5", 1.24e-5, {}, True),
        ("1.2e-5", 1.26e-5, {}, False),
        ("<.0001", 0.00012, {}, False),
        ("<.0001", 0.00009, {}, True),
        ("1.000", 1.19, {"se": 0.03, "paper_se": 0.04}, True),
        ("1.000", 1.21, {"se": 0.03, "paper_se": 0.04}, False),
        ("7.48", 7.49, {"rounding": 0.01}, True),
        ("1", float("nan"), {}, False),
        ("x²", formula([1, 4], [1, 4 + 1e-9], against="brute force"), {}, True),
        ("x²", formula([1, float("nan")], [1, 4], against="brute force"), {}, False),
        ("is best", holds(False, "another is"), {}, False),
    ],
)
def test_agreement_is_derived(printed, computed, errors, agrees):
    (claim,) = judge(entry(printed), computed, **errors)
    assert claim.verdict == ("reproduced" if agrees else "differs")
    assert bool(claim.problem) != agrees


def test_a_finding_must_fit_its_cell():
    cells = {("1", "a"): "1.0", ("1", "b"): "2.0", ("2", "a"): "3.0", ("2", "b"): "4.0", ("3", "a"): "5"}
    findings = dict.fromkeys([("1", "b"), ("2", "b")], Finding("slip", "erratum", "A slip."))
    computed = pd.DataFrame({"a": [1, 9], "b": [9, 4]}, index=[1, 2])
    claims = judge(entry(cells, findings), computed, slip=2)
    assert [(claim.verdict, claim.problem) for claim in claims] == [
        ("reproduced", ""),
        ("erratum", ""),
        ("differs", "disagrees, with no finding"),
        ("reproduced", "agrees, but has a finding"),
        ("differs", "is never computed"),
    ]
    assert claims[1].as_json()["note"] == "A slip. Repeating the slip gives 2.0."


def test_a_number_without_data_needs_no_value():
    (claim,) = judge(entry("9.12", no_data={(): "Not public."}))
    assert (claim.verdict, claim.computed, claim.problem) == ("no data", None, "")


@pytest.mark.parametrize(
    ("printed", "computed", "agrees"),
    [("12.24", 12.249, True), ("12.24", 12.251, False), ("12.24", 12.234, False), ("-0.5", -0.59, True)],
)
def test_digits_may_be_cut_off_only_where_the_paper_does_so(printed, computed, agrees):
    assert judge(entry(printed), computed)[0].verdict == "differs"
    assert (judge(entry(printed, truncated=True), computed)[0].verdict == "reproduced") == agrees
