"""Codes, labels, units and names: the right values, or a stop that names the option which settles it."""

import pandas as pd
import pyreadstat
import pytest

from statpapers import InputError
from statpapers.data import catalogue
from statpapers.data.reader import read_table


def column_of(values):
    return "id,y\n" + "".join(f"{at},{value}\n" for at, value in enumerate(values, 95))


@pytest.mark.parametrize(
    ("name", "stop", "options", "mean"),
    [
        ("code_999.csv", "--missing y=-999", {"missing": "-999"}, 21),
        ("refused.sav", "labelled 'Refused'.*--missing y=99", {"missing": "y=99"}, 21),
        ("tab_thousands.txt", "--decimal comma", {"decimal": "comma"}, 1265.83),
    ],
)
def test_a_doubt_stops_until_its_option_settles_it(cases, name, stop, options, mean):
    with pytest.raises(InputError, match=stop):
        read_table(cases / name).select(["y"])
    assert read_table(cases / name, **options).select(["y"])["y"].mean() == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3, 2, 5, 4, 98, 99],
        [12_000, 300, 55_000, 0, -999],
        [171.5, 160.2, 185.0, 158.3, -1],
        [3.2, 4.5, 2.7, 999.9],
        [-3.5, 12.1, 20.4, -9999.0],
    ],
)
def test_a_far_code_stops_only_its_own_column(read, values):
    table = read(column_of(values))
    assert len(table.select(["id"])) == len(values)
    with pytest.raises(InputError, match="--missing y=.*--missing none"):
        table.select(["y"])
    assert read(column_of(values), missing="none").select(["y"])["y"].tolist() == values


@pytest.mark.parametrize("values", [[55, 72, 85, 99], [-1, 0, 1, 1], [850, 920, 999, 1010], [3, 7, 5, 4012]])
def test_an_ordinary_value_or_outlier_is_no_code(read, values):
    assert read(column_of(values)).select(["y"])["y"].tolist() == values


def test_a_code_of_one_column_spares_the_others(read):
    table = read(column_of([1, 2, 99, 3, 5, 1]), missing="y=99")
    assert table.select(["y"], ["id"])["id"].tolist() == ["95", "96", "98", "99", "100"]


def test_declaring_one_code_does_not_vouch_for_another(read):
    with pytest.raises(InputError, match="--missing -9,y=999, and if not, --missing -9,none"):
        read(column_of([1, 2, 4, -9, 999]), missing="-9").select(["y"])


def test_a_word_can_be_declared_missing(read):
    assert read(column_of([1, "n.d.", 4]), missing="n.d.").select(["y"])["y"].tolist() == [1, 4]


def test_a_top_coded_age_is_a_number(cases):
    assert read_table(cases / "age_top_coded.dta").select(["age"])["age"].max() == 89


@pytest.mark.parametrize(("name", "mean", "unit"), [("percent.csv", 21, "%"), ("euro.csv", 21.5, "€")])
def test_a_unit_on_every_value_is_named(cases, name, mean, unit):
    table = read_table(cases / name)
    assert table.select(["y"])["y"].mean() == mean and f"the values are in {unit}" in table.notes[0]


def test_units_that_differ_are_refused(read):
    assert read(column_of(["12 kg", "15 kg"])).select(["y"])["y"].tolist() == [12, 15]
    assert read(column_of(["-$12", "$15"])).select(["y"])["y"].tolist() == [-12, 15]
    for values in (["12 kg", "15 g"], ["12%", "0.15"]):
        with pytest.raises(InputError, match="is not a number"):
            read(column_of(values)).select(["y"])


def test_ditto_marks_swallow_no_rows_and_a_cell_may_still_span_lines(cases, read):
    assert read_table(cases / "ditto.csv").select(["y"])["y"].tolist() == list(range(10, 33, 2))
    assert read('y,note\n1,"first, then\nsecond, too"\n2,none\n').select(["y"])["y"].tolist() == [1, 2]


def test_a_code_page_is_never_guessed(cases):
    with pytest.raises(InputError, match="--encoding"):
        read_table(cases / "cp1250.csv")
    assert read_table(cases / "cp1250.csv", encoding="cp1250").cells.iloc[0, 0] == "Łódź"


def test_labels_that_differ_in_case_are_one_group(cases, read):
    wells = read_table(catalogue.dataset("mekong").path).select(labels=["region"])["region"]
    found = read_table(cases / "mekong_case.csv").select(labels=["region"])["region"]
    assert pd.factorize(found)[0].tolist() == pd.factorize(wells)[0].tolist()
    assert read(column_of(["aXb7", "AxB7"])).select(labels=["y"])["y"].nunique() == 2
    with pytest.raises(InputError, match="'m' may or may not mean 'M'"):
        read(column_of("MFm")).select(labels=["y"])


def test_na_among_labels_is_asked_about_unless_the_file_shows_its_meaning(cases, read):
    with pytest.raises(InputError, match="--missing none for a label, or --missing NA"):
        read_table(cases / "mekong_NA.csv").select(labels=["region"])
    assert len(read_table(cases / "mekong_NA.csv", missing="none").select(labels=["region"])) == 66
    assert len(read_table(cases / "mekong_NA.csv", missing="NA").select(labels=["region"])) == 23
    for text in ("sex,y\nmale,NA\nNA,2\n", '"sex","y"\n"male",1\nNA,2\n'):
        assert read(text).select(labels=["sex"])["sex"].tolist() == ["male"]
    with pytest.raises(InputError, match="'NA' may be a label"):
        read("land,y\nZA,NA\nNA,2\n").select(labels=["land"])


def test_a_labelled_variable_keeps_its_codes_as_its_identity(cases, tmp_path):
    counties = read_table(cases / "same_label.dta").select(labels=["county"])["county"]
    assert counties.nunique() == 8 and counties[counties.str.startswith("Lake")].nunique() == 2
    assert "NA" in set(read_table(cases / "code_na.dta").select(labels=["region"])["region"])
    table = read_table(cases / "state_labelled.sav")
    assert table.spelt("state", ["1", "Ill", "dead", "03", "7"]) == ["Well", "Ill", "Dead", "Dead", "7"]


def test_a_labelled_refusal_on_a_labelled_scale_is_no_quantity(tmp_path):
    labels = {"y": {1: "never", 2: "seldom", 3: "often", 9: "refused"}}
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 3, 2, 9]}), tmp_path / "a.sav", variable_value_labels=labels)
    with pytest.raises(InputError, match="--missing y=9"):
        read_table(tmp_path / "a.sav").select(["y"])


def test_blank_lines_at_the_end_of_one_column(cases, read):
    assert len(read_table(cases / "stones_blank_end.csv").cells) == 10
    text = "y\n1\n\n3\n\n\n\n"
    with pytest.raises(InputError, match="--drop none for units, or else --drop 5-7"):
        read(text)
    assert [len(read(text, drop=drop).cells) for drop in ("none", "5-7")] == [6, 3]


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [
        ("strict_ooxml.xlsx", ["year", "v"], 5),
        ("empty_fill.xlsx", ["year", "v"], 5),
        ("styles_elsewhere.xlsx", ["year", "v"], 5),
        ("line_break_in_name.xlsx", ["year", "Yield (t)"], 5),
        ("hash_header.txt", ["year", "mean", "unc"], 3),
        ("hash_comments_with_commas.csv", ["year", "mean", "unc"], 3),
        ("worldbank_layout.csv", ["2000", "2001"], 3),
        ("qualtrics_three_rows.csv", ["Q1", "Q2"], 7),
        ("two_flag_columns.csv", ["year", "v", "w"], 3),
        ("one_far_date.sav", ["year", "v"], 20),
    ],
)
def test_the_names_and_rows_are_found(cases, name, columns, rows):
    table = read_table(cases / name)
    assert set(columns) <= set(table.columns) and len(table.cells) == len(table.select(columns)) == rows


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [("two_flag_columns.csv", "Flag", "two columns named"), ("one_far_date.sav", "entered", "a date")],
)
def test_a_faulty_column_is_an_error_once_it_is_used(cases, name, column, message):
    with pytest.raises(InputError, match=message):
        read_table(cases / name).select(labels=[column])


def test_the_header_can_be_given(read):
    assert read("1,2\n3,4\n", header="none").select(["column 2"])["column 2"].tolist() == [2, 4]
    assert read("1,2\n3,4\n", header=1).columns == ["1", "2"]
    assert read("a,b\nlong,longer\n1,2\n", header="2").columns == ["long", "longer"]
    for header in ("0", "9", "1-5", "top"):
        with pytest.raises(InputError, match="--header"):
            read("a,b\n1,2\n", header=header)


def test_one_name_over_decimal_commas_is_asked_about(read):
    text = "Weight, kg\n1,5\n2,25\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal="comma").select(["Weight, kg"]).iloc[:, 0].tolist() == [1.5, 2.25]
    assert read(text, decimal="point").columns == ["Weight", "kg"]
