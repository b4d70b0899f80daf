from types import SimpleNamespace

import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data import area_files
from statpapers.data.reader import read_table

UNITS = "id,y,x,w\nb,1,2,5\nb,2,3,5\nz,3,4,1\na,4,5,2\n"


@pytest.fixture
def join(tmp_path):
    def run(areas, units=UNITS, **options):
        tables = []
        for name, text in {"units.csv": units, "areas.csv": areas}.items():
            (tmp_path / name).write_text(text or "")
            tables.append(read_table(tmp_path / name) if text else None)
        return area_files.join(
            *tables, area="id", response="y", covariates=["x"], size="N", **options
        ), tables[0]

    return run


def test_units_follow_the_order_of_the_area_file_and_strays_are_listed(join):
    survey, units = join("id,N,x,name\na,9,1,Twin\nb,8,2,Twin\nc,7,3,\n", name="name", drop_unlisted=True)
    assert list(survey.area) == [1, 1, 0] and list(survey.population) == [9, 8, 7]
    assert list(survey.means.index) == ["Twin (a)", "Twin (b)", "c"]
    assert survey.unmatched.to_dict("index") == {"z": {"Units": 1, "Sample mean": 3}}
    assert "Missing: 'z'" in units.notes[-1]


def test_optional_columns_and_the_area_file_itself_may_be_absent(join):
    survey, _ = join("id,other\na,1\nb,2\nz,3\n")
    assert survey.covariates == [] and survey.population is None
    survey, _ = join(None)
    assert survey.covariates == ["x"] and list(survey.means.index[survey.area]) == ["b", "b", "z", "a"]


def test_areas_match_whatever_their_case_and_leading_zeros(join):
    survey, _ = join("id,x\n1,1\n002,2\nNew York,3\n", "id,y,x\n02,1,1\n01,2,2\nNEW YORK,3,3\n")
    assert list(survey.area) == [1, 0, 2]


def test_codes_that_the_area_file_tells_apart_stay_apart(join):
    survey, _ = join("id,x\n1,1\n01,2\n", "id,y,x\n01,1,1\n1,2,2\n")
    assert list(survey.area) == [1, 0]


@pytest.mark.parametrize("plain", [["2", "1"], ["02", "01"], ["South", "North"]])
@pytest.mark.parametrize("labelled_units", [True, False])
def test_labelled_areas_match_their_codes_or_labels(tmp_path, plain, labelled_units):
    labels = {"id": {1: "North", 2: "South"}}
    pd.DataFrame({"id": [1, 2], "y": 1.0}).to_stata(
        tmp_path / "l.dta", value_labels=labels, write_index=False
    )
    pd.DataFrame({"id": plain, "y": 1.0}).to_csv(tmp_path / "p.csv", index=False)
    tables = [read_table(tmp_path / name) for name in ("l.dta", "p.csv")]
    units, areas = tables if labelled_units else tables[::-1]
    assert list(area_files.join(units, areas, area="id", response="y", covariates=[]).area) == [1, 0]


def test_an_area_measured_in_full_takes_its_means_from_its_units(join):
    survey, _ = join("id,N,x\na,9,1\nb,2,2\nz,3,3\n")
    assert list(survey.means["x"]) == [1, 2.5, 3]


def test_parameters_match_the_files_and_absent_defaults_give_way(read):
    units, areas = read(UNITS), read("id,Size,x\na,9,1\nb,8,2\nz,7,3\n", "areas.csv")
    given = SimpleNamespace(
        areas="areas.csv", area="id", response="y", covariates=["x", "w"], size="N", name="county"
    )
    found = area_files.match(units, areas, given)
    assert found.survey.covariates == ["x"] and list(found.survey.population) == [9, 8, 7]
    assert (found.area_roles["Size"], found.area_roles["Name"], found.assumed) == ("Size", None, [])


@pytest.mark.parametrize(
    ("areas", "units", "message"),
    [
        ("id,N,x\na,9,1\nb,8,2\nzed,7,3\n", UNITS, "lacks 'z'.* without units are 'zed'.*'drop_unlisted'"),
        ("id,N,x\na,9,1\na,8,2\n", UNITS, "column 'id': 'a' is listed twice"),
        ("id,N,x\na,9,1\nb,1,2\nz,7,3\n", UNITS, "column 'N': '1' is less than the area's number of rows"),
        ("id,N,x\na,9,\nb,8,2\n", UNITS, "column 'x': a value is missing"),
        ("id,N,x\np,9,1\nq,8,2\n", UNITS, "No value of column 'id'"),
        ("id,N,x\na,9,1\nb,8,2\n", UNITS + "a,1,1,0\n", "column 'w': '0' is not a positive weight"),
    ],
)
def test_a_fault_is_named(join, areas, units, message):
    with pytest.raises(InputError, match=message):
        join(areas, units, weight="w")
