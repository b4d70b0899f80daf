import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data.classification import as_table, binary, features, restates
from statpapers.data.reader import read_table


def table(**columns):
    return as_table("t.csv", pd.DataFrame(columns), [])


@pytest.mark.parametrize(
    "values, positive",
    [([1.0, 0.0, None], None), (["Yes", "no", None], None), (["ill", "well", None], "ILL")],
)
def test_outcomes_in_common_spellings(values, positive):
    np.testing.assert_array_equal(binary(table(y=values), "y", positive), [1, 0, np.nan])


@pytest.mark.parametrize(
    "values, message",
    [([1, 2], "'positive'"), ([1, 1], "both outcomes"), ([0, 0, 1, 1, 9], "row 4.*'9' is neither")],
)
def test_an_unclear_outcome_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        binary(table(y=values), "y")


def test_columns_are_typed_and_useless_ones_noted():
    rows = np.arange(60)
    mixed = table(
        childid=rows,
        name=[f"n{i}" for i in rows],
        same=1,
        size=rows / 2,
        flag=rows % 2,
        code=rows % 4,
        y=rows % 2,
    )
    found = features(mixed, None, without=["Y"], categorical=["code"])
    assert list(found) == ["size", "flag", "code"]
    assert list(found.select_dtypes("number")) == ["size"]
    assert len(mixed.notes) == 3
    with pytest.raises(InputError, match="'name' has 60 categories"):
        features(mixed, ["name"])


def test_a_stray_word_among_numbers_is_refused():
    with pytest.raises(InputError, match="row 20, column 'x': 'tall' is not a number"):
        features(table(x=[*range(20), "tall"]), None)


def test_other_forms_of_a_measure_are_told_from_its_predictors(rng):
    z = pd.Series(rng.normal(-1.5, 1.2, 300).round(2))
    grade = pd.cut(z, [-9, -3, -2, 9], labels=["severe", "moderate", "none"]).astype(str)
    assert all(restates(column, z) for column in (100 * z, -z.round(1), grade, (z < -3).astype(str)))
    strong = z + rng.normal(0, 0.4, 300)
    rare = pd.Series(np.arange(300) == z.argmax())
    assert not any(restates(column, z) for column in (strong, strong.round(), strong < -2, rare))


@pytest.fixture
def labelled(tmp_path):
    rows = np.arange(60)
    frame = pd.DataFrame({"ill": 1 + rows % 2, "died": rows % 2, "town": rows % 12, "mood": 1 + rows % 5})
    labels = {
        "ill": {1: "well", 2: "sick"},
        "died": {0: "alive", 1: "dead"},
        "town": dict(enumerate("ABCDEFGHIJKL")),
        "mood": {1: "worst", 5: "best"},
    }
    frame.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    return read_table(tmp_path / "t.dta")


def test_a_fully_labelled_variable_is_a_category_and_a_partly_labelled_one_a_number(labelled):
    found = features(labelled, ["town", "mood"])
    assert found["town"].iloc[:2].tolist() == ["A", "B"]
    assert found["mood"].iloc[:5].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("column, positive", [("ill", "2"), ("ill", "Sick"), ("died", None), ("died", "1")])
def test_a_case_is_named_by_its_code_or_its_label(labelled, column, positive):
    assert binary(labelled, column, positive).iloc[:2].tolist() == [0, 1]


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_a_measure_whose_name_ends_in_id_is_a_feature(rng, unit):
    assert list(features(table(uric_acid=unit * rng.uniform(3, 8, 60)), None)) == ["uric_acid"]
