"""The files of statistical programs, archives, and formats that are not read."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from statpapers import InputError
from statpapers.data._reading import limits
from statpapers.data.reader import read_table

SERIES = ["series.sav", "series.sas7bdat", "series.xpt", "series.rds", "series.ods", "series.csv.gz"]
TEXT = b"id,y\n1,2.5\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("name", SERIES)
def test_each_format_gives_the_series_whatever_its_name_or_packing(cases, read, name):
    content = (cases / name).read_bytes()
    expected = pd.read_csv(cases / "series.csv.gz").to_numpy()
    assert expected[0].tolist() == [1961, 12_000] and len(expected) == 20
    tables = read_table(cases / name), read(content, "wrong.csv"), read(zipped({name: content}), "a.zip")
    for table in (*tables, read(gzip.compress(content), f"{name}.gz")):
        np.testing.assert_array_equal(table.select(["year", "production_t"]), expected)
        assert not table.notes


@pytest.mark.parametrize("name", [*SERIES, "kinds.xls", "several.RData", "zipped_shapefile.zip"])
def test_a_file_that_is_cut_short_is_refused_by_name(cases, read, name):
    content = (cases / name).read_bytes()
    with pytest.raises(InputError, match=name):
        read(content[: len(content) * 2 // 3 + 1], name)


def test_spss_has_labels_and_declared_missing_codes(tmp_path):
    frame = pd.DataFrame({"age": [30, 99, 98, -2, 41.5], "sex": [1, 2, 9, 1, 1], "town": list("aXéde")})
    pyreadstat.write_sav(
        frame,
        tmp_path / "a.sav",
        variable_value_labels={"age": {99: "refused", 98: "unknown"}, "sex": {1: "male", 2: "female"}},
        missing_ranges={"age": [98, {"lo": -9, "hi": -1}], "sex": [9], "town": ["X"]},
    )
    table = read_table(tmp_path / "a.sav")
    labels = table.select(labels=["sex", "town"], missing="keep").fillna("-")
    assert labels.to_dict("list") == {"sex": ["male", "female", "-", "male", "male"], "town": list("a-éde")}
    assert "labelled" not in " ".join(table.notes)
    table = read_table(tmp_path / "a.sav", missing="refused")
    assert table.select(["age"])["age"].to_dict() == {1: 30, 5: 41.5}
    assert "missing: '98', '-2' (2×). counted as missing, as asked: '99' (1×)" in table.notes[0]
    assert read_table(tmp_path / "a.sav", columns=["AGE", "absent"]).columns == ["age"]
    assert read_table(tmp_path / "a.sav", decimal="comma", missing="99").select(["age"])["age"][5] == 41.5


def test_a_portable_spss_file(tmp_path):
    pyreadstat.write_por(pd.DataFrame({"Y": [1.5, 2.0]}), tmp_path / "a.por")
    assert read_table(tmp_path / "a.por").select(["y"])["y"].tolist() == [1.5, 2]


def test_stata_reports_a_labelled_code_and_knows_its_missing_ones(tmp_path):
    frame = pd.DataFrame({"age": [30, 99, "a"]}, dtype=object)
    options = {"variable_value_labels": {"age": {99: "refused"}}, "missing_user_values": {"age": ["a"]}}
    pyreadstat.write_dta(frame, tmp_path / "a.dta", **options)
    with pytest.raises(InputError, match=r"'99' \(labelled 'refused'\).*--missing age=99"):
        read_table(tmp_path / "a.dta").select(["age"])
    assert read_table(tmp_path / "a.dta", missing="none").select(["age"])["age"].to_dict() == {1: 30, 2: 99}


def test_an_old_stata_file_has_a_code_page(tmp_path):
    town = "Łódź".encode("cp1250").decode("latin-1")
    pd.DataFrame({"town": [town], "y": [1]}).to_stata(tmp_path / "a.dta", version=114, write_index=False)
    assert len(read_table(tmp_path / "a.dta").select(["y"])) == 1
    with pytest.raises(InputError, match="column 'town'.*--encoding"):
        read_table(tmp_path / "a.dta").select(labels=["town"])
    assert read_table(tmp_path / "a.dta", encoding="cp1250").cells["town"][1] == "Łódź"


def test_a_transport_file_of_two_data_sets_is_refused(cases, read):
    content = (cases / "series.xpt").read_bytes()
    with pytest.raises(InputError, match="holds 2 data sets"):
        read(content + content[240:], "two.xpt")


def test_r_columns_are_read_as_r_prints_them(cases, shown):
    table = read_table(cases / "kinds.rds")
    assert shown(table).splitlines() == [
        "row name,id,dose,town,ill,count,day,seen,code,age,scaled",
        "a,1,10,Zürich,TRUE,3,2020-01-31,2020-06-01 12:30:00,11,30,-0.5",
        "b,2,20,,FALSE,,,,12,99,-0.5",
        "c,3,,Genève,,5,1961-03-01,,13,,-0.5",
        "d,4,10,Bern,TRUE,6,2020-02-29,,14,41,1.5",
    ]
    for words in ("'nested': left out", "missing: '98'"):
        assert words in " ".join(table.notes)


def test_an_r_column_that_is_no_text_stops_only_its_own_use(cases, read):
    content = gzip.decompress((cases / "kinds.rds").read_bytes())
    table = read(content.replace("Zürich".encode(), b"Z\xfc\xfcrich"), "a.rds", drop="none")
    assert table.select(["id"])["id"].tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="column 'town', is not text in UTF-8"):
        table.select(labels=["town"])


def test_the_parts_of_a_shapefile_count_towards_the_limit(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_MEGABYTES", 1)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(zipped({f"a.{suffix}": b" " * 400_000 for suffix in ("shp", "shx", "dbf")}), "a.zip")
    (tmp_path / "a.dbf").write_bytes(b" " * 2_000_000)
    with pytest.raises(InputError, match="a.dbf has 2 MB, and the limit is 1 MB"):
        read(b" ", "a.shp")


def test_the_sheet_chooses_an_r_object(cases, shown):
    file = cases / "several.RData"
    assert shown(read_table(file, sheet="second")) == "y\n3\n4\n"
    assert shown(read_table(file, sheet="series")) == "year,value\n1961,5\n1962,6\n1963,7\n"
    assert shown(read_table(file, sheet="grid")) == "p,q\n1,3\n2,4\n"
    for sheet, message in {
        None: "'first', 'second'.*--sheet",
        "frist": "mean 'first'",
        "double": "no data",
    }.items():
        with pytest.raises(InputError, match=message):
            read_table(file, sheet=sheet)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text(read, module):
    assert read(module.compress(TEXT)).select(["y"])["y"].tolist() == [2.5]


def test_a_zip_gives_its_one_table_or_the_chosen_one(read, cases):
    files = {"x/a.csv": TEXT, "__MACOSX/x/._a.csv": b"\0", "readme.txt": b"Hello"}
    table = read(zipped(files), "d.zip")
    assert table.name == "d.zip/x/a.csv" and "'x/a.csv' was read" in table.notes[0]
    with pytest.raises(InputError, match="holds no 'b.csv'"):
        read(zipped(files), "d.zip", sheet="b.csv")
    files["b.csv"] = b"z\n1\n"
    with pytest.raises(InputError, match="'x/a.csv', 'b.csv'. Choose one with --sheet"):
        read(zipped(files), "d.zip")
    assert read(zipped(files), "d.zip", sheet="A.csv").columns == ["id", "y"]
    objects = zipped({"s.RData": (cases / "several.RData").read_bytes()})
    assert read(objects, "d.zip", sheet="grid").columns == ["p", "q"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_the_limit_applies_to_what_an_archive_unpacks_to(read, pack, monkeypatch):
    monkeypatch.setattr(limits, "MOST_MEGABYTES", 1)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(pack(b"y\n" + b"1\n" * 600_000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "is a PDF.*Save the table as CSV"),
        (b"PAR1\x15\x04", "is a Parquet file"),
        (b'[{"a": 1}]', "is JSON"),
        (b"<html><table>", "is a web page"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive.*Unpack it"),
        (b"\x00\xd8" * 5 + b"\x07\x00" * 90, "is not text in UTF-8"),
        (zipped({"word/document.xml": "", "[Content_Types].xml": ""}), "is a Word document"),
        (zipped({"a.pdf": "", "b.png": ""}), "holds no table. Its files are a.pdf, b.png"),
        (zipped({"KR.DAT": "1", "KR.DCT": ""}), "fixed-width.*Stata version"),
        (zipped({}), "is empty"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))), "archives within archives"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        read(content)
