import zipfile

import openpyxl
import pytest

from statpapers import InputError
from statpapers.data._reading import limits
from statpapers.data.reader import read_table


@pytest.fixture
def workbook(tmp_path):
    """Save rows as xlsx, after any change to the sheet and then to its XML, and read them."""

    def save_and_read(rows, change=None, replace=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        if change:
            change(book.active)
        book.save(tmp_path / "saved.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "saved.xlsx") as old,
            zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new,
        ):
            for name in old.namelist():
                content = old.read(name).replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
                for before, after in replace:
                    content = content.replace(before, after)
                new.writestr(name, content)
        return read_table(tmp_path / "a.xlsx")

    return save_and_read


@pytest.fixture
def ods(cases, tmp_path):
    """Put rows of XML into an ods file, and read it."""

    def save_and_read(*rows):
        with zipfile.ZipFile(cases / "series.ods") as old, zipfile.ZipFile(tmp_path / "a.ods", "w") as new:
            for name in old.namelist():
                content = old.read(name).decode()
                if name == "content.xml":
                    start, end = content.index("<table:table-row"), content.index("</table:table>")
                    content = content[:start] + "".join(rows) + content[end:]
                new.writestr(name, content)
        return read_table(tmp_path / "a.ods")

    return save_and_read


def ods_row(*cells, extra=""):
    return f"<table:table-row {extra}>{''.join(cells)}</table:table-row>"


def ods_cell(value, text=None, extra=""):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    paragraph = f"<text:p>{text or value}</text:p>"
    return f"<table:table-cell office:value-type={kind} {extra}>{paragraph}</table:table-cell>"


def test_a_helper_column_shifts_nothing(cases):
    table = read_table(cases / "helper_column.xlsx")
    assert table.select(["As", "Cl"]).mean().tolist() == [4.5, 300]
    assert "column 4 has no name" in table.notes[0]


def test_a_merged_header_names_its_columns(cases):
    table = read_table(cases / "merged_header.xlsx")
    assert table.select(table.columns).loc[4].to_dict() == {"year": 1991, "area": 1.5, "tonnes": 2}


def test_a_merged_cell_fills_its_range(cases):
    table = read_table(cases / "merged_groups.xlsx")
    assert table.select(labels=["region"])["region"].value_counts().to_dict() == {"south": 43, "north": 23}
    assert "rows 2, 45" in table.notes[0]


def test_merged_groups_tell_equal_names_apart(workbook):
    def merge(sheet):
        for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
            sheet.merge_cells(cells)

    header = [["Yields of wheat"], ["farm", 2019, None, 2020], [None, "area", "yield", "area", "yield"]]
    table = workbook([*header, ["f1", 1, 2, 3, 4], ["f2", 5, 6, 7, 8]], merge)
    assert table.columns == ["farm", "2019 area", "2019 yield", "2020 area", "2020 yield"]
    assert table.select(["2020 area"])["2020 area"].to_dict() == {4: 3, 5: 7}


@pytest.mark.parametrize("name", ["formula_uncached.xlsx", "formula_xlsxwriter.xlsx"])
def test_a_formula_that_was_never_calculated_is_refused_where_it_is_used(cases, name):
    table = read_table(cases / name)
    assert len(table.select(["id"])) == 12
    for roles in ({"numbers": ["value"]}, {"labels": ["value"]}):
        with pytest.raises(InputError, match=r"row 5, column 'value'.*B5 \(=B4\+1.5\) was never calculated"):
            table.select(**roles)


def test_a_calculated_formula_may_give_zero_or_a_blank(workbook):
    as_excel_saves = [
        (b' fullCalcOnLoad="1"', b""),
        (b"1-1</f><v/>", b"1-1</f><v>0</v>"),
        (b'<c r="B3">', b'<c r="B3" t="str">'),
    ]
    table = workbook([["id", "y"], [1, "=1-1"], [2, '=""'], [3, 5]], replace=as_excel_saves)
    assert table.select(["y"])["y"].to_dict() == {2: 0, 4: 5}


def test_an_uncalculated_total_can_be_dropped(workbook, tmp_path):
    workbook([["id", "y"], ["a", 1], ["b", 2], ["Total", "=SUM(B2:B3)"]])
    assert read_table(tmp_path / "a.xlsx", drop="Total").select(["y"])["y"].tolist() == [1, 2]


def test_formatting_is_not_data(cases, workbook):
    table = read_table(cases / "one_column_row_heights.xlsx")
    assert len(table.select(["y"], missing="keep")) == 12 and not table.notes

    def format_far_corner(sheet):
        sheet["XFD1048576"].number_format = "0.0"

    assert len(workbook([["y"], [1], [None], [2]], format_far_corner).cells) == 3


def test_summary_rows_are_no_observations(cases):
    table = read_table(cases / "mean_row.xlsx")
    assert table.select(["value"])["value"].tolist() == [2, 4, 6, 8, 10]
    assert "summaries of the rows above: rows 8, 9" in table.notes[0]


def test_hidden_rows_are_read_and_noted(workbook):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    table = workbook([["y"], [1], [2], [4]], hide)
    assert len(table.cells) == 3 and "filtered rows count as data (row 3)" in table.notes[0]


def test_an_xls_keeps_its_codes_dates_merged_cells_and_errors(cases):
    table = read_table(cases / "kinds.xls")
    assert table.select(["y"], ["id", "region", "day"]).loc[3].tolist() == [
        "01002",
        "north",
        "2020-01-02",
        2.5,
    ]
    for words in ("sheet 'Data'", "merged cell", "hidden or filtered rows count as data (row 4)"):
        assert words in " ".join(table.notes)
    with pytest.raises(InputError, match="row 3, column 'ratio': '#DIV/0!'"):
        table.select(["ratio"])


def test_an_ods_keeps_its_codes_merged_cells_errors_and_formulas(ods):
    error = ods_cell(0, "#DIV/0!", 'table:formula="of:=1/0"')
    uncalculated = '<table:table-cell table:formula="of:=1+1"/>'
    table = ods(
        ods_row("<table:table-cell/>", extra='table:number-rows-repeated="2"'),
        ods_row(*map(ods_cell, ["region", "id", "y", "z"])),
        ods_row(
            ods_cell("north", extra='table:number-rows-spanned="2"'),
            ods_cell(7, "007"),
            ods_cell(1),
            ods_cell(1),
        ),
        ods_row("<table:covered-table-cell/>", ods_cell(8, "008"), error, uncalculated),
        ods_row(
            '<table:table-cell table:number-columns-repeated="1024"/>',
            extra='table:number-rows-repeated="1000000"',
        ),
    )
    assert table.select(labels=["region", "id"]).loc[5].tolist() == ["north", "008"]
    with pytest.raises(InputError, match="row 5, column 'y': '#DIV/0!'"):
        table.select(["y"])
    with pytest.raises(InputError, match="D5 .* never calculated"):
        table.select(["z"])


def test_repeated_cells_count_towards_the_limit(ods):
    wide = ods_cell(1, extra='table:number-columns-repeated="1000"')
    with pytest.raises(InputError, match="cells, and the limit is"):
        ods(ods_row(wide, extra='table:number-rows-repeated="1000000"'))


@pytest.mark.parametrize("name", ["mean_row.xlsx", "series.ods"])
def test_a_workbook_that_unpacks_past_the_limit_is_refused(cases, name, monkeypatch):
    monkeypatch.setattr(limits, "MOST_MEGABYTES_UNPACKED", 0.001)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(cases / name)
