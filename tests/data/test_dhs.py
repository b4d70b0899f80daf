import re

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data import catalogue, dhs
from statpapers.data.classification import as_table
from statpapers.data.reader import read_table

GAP = np.nan


def recode(**columns):
    frame = pd.DataFrame(columns)
    return as_table("kr.dta", frame if "hw70" in frame else frame.assign(hw70=0), [])


@pytest.mark.parametrize(
    "variables, column, expected",
    [
        ({"hw70": [-201, -200, 9996, 9997, 9998, 9999, GAP]}, "haz", ["-2.01", "-2.0", *"-----"]),
        ({"hw2": [101, 9994, 9999]}, "weight_kg", ["10.1", *"--"]),
        ({"v438": [1499, 9995]}, "Mother's height (cm)", ["149.9", "-"]),
        ({"v445": [2072, 9998]}, "Mother's BMI", ["20.72", "-"]),
        ({"v456": [GAP, GAP], "v453": [112, 994]}, "Mother's haemoglobin (g/dl)", ["11.2", "-"]),
        ({"m19": [2499, 2500, 9996, 9998]}, "Low birth weight", ["Yes", "No", *"--"]),
        ({"s116": [1, 4, 8], "v000": "IA7"}, "Caste", ["SC", "Other", "-"]),
        ({"v161": [2, 5, 97], "v000": "IA7"}, "Clean cooking fuel", ["Yes", "No", "-"]),
        ({"v161": [2, 5, 97], "v000": "KE8"}, "Cooking fuel", ["Code 2", "Code 5", "-"]),
        ({"v116": [12, 31, 44, 97], "v000": "IA7"}, "Improved sanitation", ["Yes", "No", "No", "-"]),
        # Uganda's 22 is unimproved and its 23 improved, and so was India's 22 unimproved in NFHS-2.
        ({"v116": [22, 23, 99], "v000": "UG6"}, "Toilet", ["Code 22", "Code 23", "-"]),
        ({"v116": [11, 22], "v000": "IA3"}, "Toilet", ["Code 11", "Code 22"]),
        ({"v116": [12, 31]}, "Toilet", ["Code 12", "Code 31"]),
        ({"v116": [12, 61], "v000": "IA7"}, "Toilet", ["Code 12", "Code 61"]),
        ({"m15": [11, 21, 41], "v000": "KE8"}, "Institutional birth", ["No", "Yes", "Yes"]),
        ({"m15": [11, 21, 41], "v000": "NP7"}, "Place of birth", ["Code 11", "Code 21", "Code 41"]),
        ({"m15": [11, 21, 96], "v000": "NP7"}, "Institutional birth", ["No", "Yes", "No"]),
        ({"v157": [1, 2], "v000": "KE8"}, "Media exposure", ["No", "Yes"]),
        ({"v157": [0, 1], "v000": "KE3"}, "Newspaper", ["Code 0", "Code 1"]),
        ({"v106": [0, 4, 9]}, "Mother's education", ["Code 0", "Code 4", "-"]),
        ({"v005": [1.5, 0.25]}, "survey_weight", ["1.5", "0.25"]),
        ({"v130": [1, 3]}, "Religion", ["Code 1", "Code 3"]),
        ({"bord": [1, 9]}, "Birth order", ["1", "4 or more"]),
        (
            {"h11": [0, 2, 8, 8, 0], "h22": [0, 0, 1, 0, GAP]},
            "Recent infection",
            ["No", "Yes", "Yes", "-", "No"],
        ),
        ({"v130": [1, 3], "v000": "IA7"}, "Religion", ["Hindu", "Others"]),
        ({"v130": [1, 3], "v000": "KE8"}, "Religion", ["Code 1", "Code 3"]),
    ],
)
def test_codes_become_values_and_flags_become_missing(variables, column, expected):
    assert dhs.children(recode(**variables)).cells[column].fillna("-").tolist() == expected


def test_whatever_is_left_out_is_noted():
    table = recode(hw70=[0, 9998, GAP, 0], v024=[9, 9, 9, 32], b5=[1, 1, 0, 1])
    assert dhs.children(table, [9, 10]).cells.index.tolist() == [0, 1]
    notes = " ".join(table.notes)
    for words in ("3 of 4 rows", "1 children who have died", "1 in hw70", "runs without v025"):
        assert words in notes


def test_a_recode_that_cannot_serve_is_refused():
    with pytest.raises(InputError, match="no row has a state"):
        dhs.children(recode(v024=[1, 2]), [9])
    with pytest.raises(InputError, match="no child has a valid hw70"):
        dhs.children(recode(hw70=[9998, 9999]))
    heightless = as_table("kr.dta", pd.DataFrame(1, [0], [v for v in dhs.VARIABLES if v != "hw70"]), [])
    assert dhs.is_recode(heightless)
    with pytest.raises(InputError, match="lacks hw70"):
        dhs.children(heightless)


def test_it_reads_the_variables_of_the_shipped_list():
    listed = " ".join(pd.read_csv(catalogue.dataset("dhs_variables").path)["variable"])
    assert set(re.findall(r"\b(?:[a-z]+\d+[a-z]?|bord)\b", listed)) | {"v000", "v001"} == set(dhs.VARIABLES)
    assert dhs.codebook().loc["Clean cooking fuel"].tolist() == ["v161", "No: 5–11, 95–96; Yes: 1–4"]


@pytest.mark.parametrize("code", ["KE8", "IA5", None])
def test_indias_own_variables_are_not_read_elsewhere(code):
    assert dhs.children(recode(s116=[1, 5], m3c=[0, 1]), code=code).columns == ["haz", "m3c"]


def test_a_kept_column_replaces_ours_of_the_same_name():
    table = dhs.children(recode(b4=[1, 2], sex=["boy", "girl"], diet=[3, 4]), keep=["sex", "diet"])
    assert table.cells.iloc[0].to_dict() == {"haz": "0.0", "sex": "boy", "diet": "3"}


def test_pooled_surveys_and_a_rescaled_height_are_refused():
    with pytest.raises(InputError, match="one survey at a time"):
        dhs.children(recode(v000=["IA7", "KE8"]))
    with pytest.raises(InputError, match="row 0, column 'hw70': '-2.3' is not whole"):
        dhs.children(recode(hw70=[-2.3, 0.4]))


def test_ungrouped_codes_keep_the_labels_of_the_file(tmp_path):
    frame = pd.DataFrame({"v000": "KE8", "hw70": [-250, 10, 9998], "v161": [1, 5, 97]})
    labels = {"v161": {1: "electricity", 5: "biogas", 97: "not a dejure resident"}, "hw70": {9998: "flagged"}}
    frame.to_stata(tmp_path / "kr.dta", write_index=False, value_labels=labels)
    table = read_table(tmp_path / "kr.dta")
    found = dhs.children(table).cells.fillna("-")
    assert found.to_dict("list") == {
        "haz": ["-2.5", "0.1", "-"],
        "Cooking fuel": ["electricity", "biogas", "-"],
    }
    assert "own categories" in dhs.codebook("KE8", table).at["Cooking fuel", "Codes"]


def test_a_measure_that_was_rescaled_is_not_scaled_again():
    table = recode(v438=[149.5, 160.2, 155.0], v025=["urban", "rural", "rural"], b4=[1, 2, 2])
    assert dhs.in_words(table) == ["v025", "v438"]


def test_a_region_in_words_stops_nothing_unless_states_are_chosen():
    table = recode(v024=["north", "south", "south"], b5=["yes", "no", "yes"])
    assert dhs.children(table).cells.index.tolist() == [0, 2]


def test_a_special_code_of_a_variable_without_a_rule_is_no_quantity():
    table = recode(v133=[0, 5, 8, 12, 16, 97])
    with pytest.raises(InputError, match="--missing"):
        dhs.children(table, keep=["v133"])
    assert dhs.children(table, keep=["v133"], categorical=["v133"]).cells["v133"].iloc[-1] == "97"
