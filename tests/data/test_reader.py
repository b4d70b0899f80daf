import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data import catalogue
from statpapers.data._reading import limits
from statpapers.data.reader import read_table

CLEAN = "id,place,depth\n01001,Zürich,-1.5\n01002,Genève,1234.25\n01003,Bern,\n"
SEMICOLONS = "id;place;depth\n01001;Zürich;-1,5\n01002;Genève;{}\n01003;Bern;\n"


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.format("1234,25"),
    "thousands points": SEMICOLONS.format("1.234,25"),
    "thousands spaces": SEMICOLONS.format("1\u202f234,25"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "unicode minus": CLEAN.replace("-", "−"),
    "spaces": " id , place , depth \n" + CLEAN.split("\n", 1)[1].replace(",", " , "),
    "title": "Depths of lakes, 2020\n\n" + CLEAN,
    "title that looks like data": "Lakes, depths\nSurvey, 2020, 3\n\n" + CLEAN,
    "names of groups": "Code,Where,Values\n" + CLEAN,
    "spaces and a note": CLEAN.replace("Bern,", "Bern,NA").replace(",", " ") + "Measured by us in spring\n",
    "title in cells": "Depths of lakes,,\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": ",,,\n" + "".join(f",{line},\n,,,,\n" for line in CLEAN.splitlines()),
    "notes": CLEAN + "\nMeasured in spring\nSource: Survey, 2020\n",
    "note without a gap": CLEAN + "Measured in spring\n",
    "totals": CLEAN + "Total,,1232.75\n",
    "units": CLEAN.replace("depth\n", "depth\n,,(m)\n"),
    "R's write.csv": '"","id","place","depth"\n'
    + "".join(f'"{i}",{x}\n' for i, x in enumerate(CLEAN.split()[1:], 1)),
    "R's write.table": '"id" "place" "depth"\n"1" 01001 Zürich -1.5\n'
    '"2" 01002 Genève 1234.25\n"3" 01003 Bern NA\n',
    "aligned": "Depths of some lakes\nid     place    depth\n"
    "01001  Zürich    -1.5\n01002  Genève 1234.25\n01003  Bern .\n",
    "aligned with commas": "id place depth\n01001 Zürich -1,5\n01002 Genève 1234,25\n01003 Bern NA\n",
    **{f"missing as {mark}": CLEAN.replace("Bern,", f"Bern,{mark}") for mark in ("NA", "N/A", ".", " ")},
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_gives_the_clean_table(shown, read, form):
    assert shown(read(SAVED[form])) == CLEAN


@pytest.mark.parametrize("form", ["title", "notes", "totals", "units"])
def test_what_was_guessed_or_skipped_is_noted(read, form):
    assert len(read(SAVED[form]).notes) == 1


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1", "cp850", "utf-16-be"])
def test_any_other_encoding_must_be_named(shown, read, encoding):
    with pytest.raises(InputError, match="Save it as UTF-8, or name its encoding with --encoding"):
        read(CLEAN.encode(encoding))
    assert shown(read(CLEAN.encode(encoding), encoding=encoding)) == CLEAN


@pytest.mark.parametrize("encoding", ["klingon", "base64", "rot13"])
def test_an_encoding_that_does_not_exist_is_refused(read, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read(CLEAN, encoding=encoding)


def test_a_workbook_with_a_notes_sheet_and_padded_identifiers(shown, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in [["Depths of lakes"], [], ["id", "place", "depth"], [1001, "Zürich", -1.5]]:
        sheet.append(row)
    sheet["A4"].number_format = "00000"
    sheet.append(["01002", "Genève", "1234.25"])
    sheet.append(["01003", "Bern"])
    book.save(tmp_path / "lakes.xlsx")
    assert shown(read_table(tmp_path / "lakes.xlsx")) == CLEAN

    book.copy_worksheet(sheet)
    book.save(tmp_path / "lakes.xlsx")
    with pytest.raises(InputError, match="'Data', 'Data Copy'.*--sheet"):
        read_table(tmp_path / "lakes.xlsx")
    assert shown(read_table(tmp_path / "lakes.xlsx", sheet="Data Copy")) == CLEAN


def test_stata_gives_labels_as_text_and_codes_as_numbers(shown, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str, "place": "category", "depth": np.float32})
    frame.to_stata(tmp_path / "lakes.dta", write_index=False, version=118)
    assert shown(read_table(tmp_path / "lakes.dta")) == CLEAN
    narrow = read_table(tmp_path / "lakes.dta", columns=["PLACE", "absent"])
    assert narrow.columns == ["place"]
    assert narrow.select(["place"])["place"].tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("value\n\n1.5\n\n\n2\n\n", [np.nan, 1.5, np.nan, np.nan, 2, np.nan]),
        ('value\r1,5\r""\r2,25\r', [1.5, np.nan, 2.25]),
        ("value\n1\n2\n\n\n", [1, 2]),
        ("Weights of stones\n\nVALUE\n1\nNA\n3\n\nSource: a table\n", [1, np.nan, 3]),
        ("Value \n1 234\n5\n", [1234, 5]),
        ("value,\n1,\n,\n3,\n", [1, np.nan, 3]),
        ("label,value\n1,\n2,\n3,7\n4,\n", [np.nan, np.nan, 7, np.nan]),
    ],
)
def test_a_blank_keeps_its_place(read, text, values):
    np.testing.assert_array_equal(read(text).select(["value"], missing="keep")["value"], values)


@pytest.mark.parametrize(
    "text", ['a,b\nx,"1,234"\ny,5\n', "a;b\nx;1.234\ny;5\n", "b\n1,234\n5\n", "b\n1.234\n5\n"]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(read, text):
    with pytest.raises(InputError, match="row 2, column 'b'.*--decimal"):
        read(text).select(["b"])
    assert {read(text, decimal=mark).select(["b"]).iloc[0, 0] for mark in ("point", "comma")} == {1234, 1.234}


@pytest.mark.parametrize("text", ["a,b\nx,1.250\ny,2\n", "b\n1.234\n2.500\n", "a b\nx 1.234\ny 2.500\n"])
def test_three_decimals_are_no_doubt_where_nothing_suggests_thousands(read, text):
    assert read(text).select(["b"])["b"].max() < 3


def test_showing_a_column_of_mostly_censored_values_names_the_first(shown, read):
    with pytest.raises(InputError, match="row 2, column 'y'"):
        shown(read("x,y\n1,<0.1\n2,<0.1\n3,4\n"))


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n0,5;1.234\n2;5\n").select(["b"])["b"].tolist() == [1234, 5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("My title\n\na,b\n1,2\n3,<0.1\n4,5\n", "mine.csv, row 5, column 'b': '<0.1' is not a number"),
        ("a,b\nND,ND\n1,2\n3,4\n", "row 2, column 'b': 'ND'"),
        ("b\n<0.1\n2\n3\n", "row 2, column 'b': '<0.1'"),
        ("b\n1\n2\nnot detected\n", "row 4, column 'b'"),
        ("a,b\n1,2\n3,4\n5,not detected\n", "row 4, column 'b'"),
        ("a,b\n1,2\n3,1e999\n", "row 3, column 'b'"),
        ("a,b\n1,2\n3,10²\n", "row 3, column 'b'"),
        ("a;b\n1;2.5\n3;4,5\n", "row 3, column 'b'.*--decimal"),
        ("a,c\n1,2\n", "no column 'b'. Its columns are 'a', 'c'"),
        ("a,b\n1,2\n3,4,5\n", "row 3: '5' stands in column 3"),
        ("a b\n1 2\n3\n4 5\n", "row 3: there are 1 values for 2 columns"),
        ('a,b\n1,2\n"3,4\n5,6\n', "row 3: a quotation mark"),
        ("b,b\n1,2\n", "two columns named 'b'"),
        ("1,2\n3,4\n", "needs a row of column names"),
        ("a,b\n", "no rows of data"),
        ("a,b\n1,\n", "every row has a missing value in 'b'"),
        ("", "is empty"),
        (bytes(range(256)) * 4, "is not text in UTF-8"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx"),
        (b"<stata_dta> cut short", "cannot be read as a Stata"),
    ],
)
def test_bad_input_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).select(["b"])


def test_rows_left_out_and_absent_optional_columns_are_noted(read):
    table = read(CLEAN)
    assert table.select(["Depth"], ["id"]).to_dict("list") == {
        "id": ["01001", "01002"],
        "Depth": [-1.5, 1234.25],
    }
    assert table.present(["place", "group"]) == ["place"]
    assert "1 of 3 rows left out" in table.notes[0] and "no column 'group'" in table.notes[1]


def test_a_formula_is_shown_as_text(shown, read):
    assert shown(read("=A1,b\n@x,-2\n-y,3\n")) == "'=A1,b\n'@x,-2\n'-y,3\n"


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate((limits.MOST_MEGABYTES + 1) * 10**6)
    with pytest.raises(InputError, match="limit is 250 MB"):
        catalogue.locate(str(tmp_path / "huge.csv"))


@pytest.mark.parametrize("name", [name for name, entry in catalogue.datasets().items() if not entry.provider])
def test_shipped_tables_read_as_pandas_reads_them(shown, name):
    path = catalogue.dataset(name).path
    table = read_table(path)
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(shown(table))), pd.read_csv(path), check_dtype=False
    )
    assert not table.notes


def test_random_tables_survive_each_separator_and_decimal_mark(read, rng):
    for separator, mark in [(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]:
        for width in (1, 2, 5):
            frame = pd.DataFrame(rng.normal(0, 1e3, (9, width)).round(2), columns=list("abcde")[:width])
            frame.iloc[rng.integers(9), 0] = np.nan
            table = read(frame.to_csv(sep=separator, decimal=mark, index=False, na_rep="NA"))
            np.testing.assert_array_equal(table.select(list(frame), missing="keep"), frame)
