"""What a file's layout leaves open is settled by evidence and noted, or refused."""

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data._reading import delimited, labels
from statpapers.data.reader import read_table
from statpapers.data.table import Table


def test_an_unnamed_last_column_shifts_nothing(cases):
    table = read_table(cases / "unnamed_last_column.csv")
    assert table.select(["y"])["y"].mean() == pytest.approx(10.42, abs=0.005)
    assert "column 3 has no name" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("a,b\nr1,1,2\nr2,3,4\n", "row name,a,b\nr1,1,2\nr2,3,4\n", "as R writes them: 'a' begins with '1'"),
        ("a,b\n1,5,2\n2,3,4\n", "a,b\n5,2\n3,4\n", "as R writes them"),
        (",y\n1961,5\n1962,7\n", "y\n5\n7\n", "left out as row numbers (1961, 1962)"),
        ("a,,b\n1,x,2\n3,,4\n", "a,b\n1,2\n3,4\n", "column 2 has no name"),
        ("a,b,\n1,2,\n3,4,\n,,check this\n", "a,b\n1,2\n3,4\n", "('check this' in row 4)"),
        ("w,y,\nw1,ND,ask\nw2,ND,\n", "w,y\nw1,ND\nw2,ND\n", "column 3 has no name"),
        ("w,y,\nw1,NA,ask\nw2,3,7\n", "w,y\nw1,\nw2,3\n", "column 3 has no name"),
        ("w,y\n,$\nw1,3\nw2,4\n", "w,y\nw1,3\nw2,4\n", "skipped as units"),
        ("a,b,c\n1,2,3\n4,6\n7,8,9\n", "a,b,c\n1,2,3\n4,6,\n7,8,9\n", "fewer than 3 values in row 3"),
        ("a,b\nx,(5)\ny,2\n", "a,b\nx,-5\ny,2\n", "'(5)' is read as negative"),
        ("a;b\n0,5;1.234\n2;5\n", "a,b\n0.5,1234\n2,5\n", "'1.234' is read as 1234, as other columns"),
    ],
)
def test_a_doubtful_reading_is_noted(read, shown, text, expected, note):
    table = read(text)
    assert shown(table) == expected
    assert note in " ".join(table.notes)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("year,Production,,\n,area,tonnes,price\n", ["year", "area", "tonnes", "price"]),
        ("id,year,Production,\n,,area,yield\n", ["id", "year", "area", "yield"]),
        ("Men,,Women,\nmean,sd,mean,sd\n", ["Men mean", "Men sd", "Women mean", "Women sd"]),
        ("id,Production,,\n,2019,2020,2021\n", ["id", "2019", "2020", "2021"]),
        ("Area,,Yield,\n2019,2020,2019,2020\n", ["Area 2019", "Area 2020", "Yield 2019", "Yield 2020"]),
        ("id,mass,Depth,\n,(kg),(m),(ft)\n", ["id", "mass", "Depth (m)", "Depth (ft)"]),
    ],
)
def test_two_rows_name_the_columns_together(read, header, names):
    table = read(header + "1,2,3,4\n5,6,7,8\n")
    assert table.columns == names
    assert table.select(names).to_numpy().tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert "rows 1 and 2" in table.notes[0]


@pytest.mark.parametrize("cell", ["nAn", "-nan", "+NaN", "e", "-", "1e", "1-2", "1/2", "True", "inf", "1_0"])
def test_the_quick_way_takes_no_text_for_a_number(read, cell):
    with pytest.raises(InputError, match="row 3, column 'b'"):
        read(f"a,b\n1,2.5\n2,{cell}\n3,4\n").select(["b"])


def test_numbers_keep_their_last_digit(read, rng):
    values = rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500)
    table = read("y\n" + "\n".join(map(repr, values.tolist())))
    assert table.select(["y"])["y"].tolist() == values.tolist()


def test_cells_are_text_by_row_number_and_may_be_changed(read):
    table = read("Title of it\n\nMy Id,y\n01,NA\n\n02,2.5\n")
    expected = pd.DataFrame({"My Id": ["01", "02"], "y": [np.nan, "2.5"]}, [4, 6], dtype=object)
    pd.testing.assert_frame_equal(table.cells, expected)
    table.cells.loc[4, "y"] = "7"
    assert table.select(["y"])["y"].to_dict() == {4: 7, 6: 2.5}
    assert Table("made", expected, ["a note"]).select(["y"]).index.tolist() == [6]


def test_cells_that_differ_in_the_spaces_around_them_are_equal(read):
    table = read('site,y\nnorth ,1\n" north",2\nnorth,4\n" ",8\n')
    assert table.select(["y"], ["site"])["site"].to_dict() == {2: "north", 3: "north", 4: "north"}


def test_a_column_is_spelt_as_in_the_file(read):
    table = read("My Id,y\n1,2\n")
    assert table.column("my_id") == "My Id"
    with pytest.raises(InputError, match="mine.csv has no column 'z'"):
        table.column("z")


def test_a_missing_column_is_refused_with_all_the_names(read):
    table = read(",".join(f"v{number}" for number in range(300)) + "\n" + "1," * 299 + "1\n")
    with pytest.raises(InputError, match="'v298', 'v299'"):
        table.column("z")


def test_running_out_of_memory_is_a_plain_error(read, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    table = read("a,b\nx,2\n")
    monkeypatch.setattr(labels, "by_cell", exhausted)
    monkeypatch.setattr(delimited, "split", exhausted)
    for action in (lambda: read("a\n1\n"), lambda: table.select(labels=["a"])):
        with pytest.raises(InputError, match="not enough memory to read mine.csv"):
            action()
