"""A total is known by its arithmetic: skipped where that is sure, and otherwise a stop that names --drop."""

import re

import numpy as np
import pytest

from statpapers import InputError
from statpapers.data.reader import read_table

BODY = "name,y\nu1,2\nu2,4\nu3,9\n"
MARKS = "name,y\nAnn,61\nBen,74\nCai,58\nDee,90\nEli,67\n"


def as_advised(read_with):
    """The column y, after following the advice of any stop."""
    try:
        return read_with().select(["y"])["y"]
    except InputError as error:
        rows = re.search(r"Leave that out with --drop (\S+),", str(error))[1]
        return read_with(drop=f"{rows},none").select(["y"])["y"]


@pytest.mark.parametrize("name", ["subtotals_named", "subtotals_de", "total_first", "total_last_named"])
def test_totals_never_count_wherever_they_stand(cases, name):
    values = as_advised(lambda **options: read_table(cases / f"{name}.csv", **options))
    assert values.tolist() == list(range(10, 33, 2))


@pytest.mark.parametrize(
    "end",
    ["Mean,5\nSD,3.6\n", "\nMin,2\nMax,9\n", "Total,15\n\nAverage:,5\nn,3\n", ",15\n", "\n,5\n", "合計,15\n"],
)
def test_summaries_below_the_data_are_skipped_and_noted(read, shown, end):
    table = read(BODY + end)
    assert shown(table) == BODY
    assert "skipped as totals or other summaries" in table.notes[0]
    assert len(read(BODY + end, drop="none").select(["y"])) > 3


@pytest.mark.parametrize("text", [BODY + "SD,7\n", BODY + ",7\n", BODY + "u4,5\n", MARKS + "Mean,81\n"])
def test_a_word_alone_makes_no_summary(read, shown, text):
    table = read(text)
    assert shown(table) == text and len(table.select(["y"])) == text.count("\n") - 1 and not table.notes


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("name,y\nu1,2\nu2,4\nNorth Total,6\nu3,1\n", [2, 4, 1]),
        ("sex,y\nF,12\nM,13\nBoth,25\nF,31\nM,24\nBoth,55\n", [12, 13, 31, 24]),
        ("place,y\nNorth,310\na,140\nb,170\nSouth,455\nc,200\nd,255\n", [140, 170, 200, 255]),
        ("land,y\nChad,1530\nIran,2210\nOECD,9025\nPeru,3105\nTogo,2180\n", [1530, 2210, 3105, 2180]),
        ("y\n120\n145\n133\n151\n549\n", [120, 145, 133, 151]),
        ("land,y\nA,1510\nA,1620\nAll,4600\nAll,5030\nB,3090\nB,3410\n", [1510, 1620, 3090, 3410]),
        ("land,n,y\nChad,1530,.2\nIran,2210,.4\nPeru,3105,.7\nWorld,6845,.49\n", [0.2, 0.4, 0.7]),
        (MARKS + "Total,351\n", [61, 74, 58, 90, 67]),
    ],
)
def test_other_arrangements_of_totals(read, text, kept):
    assert as_advised(lambda **options: read(text, **options)).tolist() == kept


def test_dropping_a_part_does_not_hide_its_total(cases):
    with pytest.raises(InputError, match="--drop u3,2,"):
        read_table(cases / "total_first.csv", drop="u3").select(["y"])


def test_a_total_stops_no_use_of_labels(cases):
    assert len(read_table(cases / "total_first.csv").select(labels=["unit"])) == 13


@pytest.mark.parametrize(("drop", "kept"), [("2", [4, 9]), ("2-3", [9]), ("u1, u3", [4]), ("y=4", [2, 9])])
def test_rows_are_dropped_by_number_or_by_name(read, drop, kept):
    assert read(BODY, drop=drop).select(["y"])["y"].tolist() == kept


@pytest.mark.parametrize(
    ("drop", "message"), [("9", "no row '9'"), ("u7", "no row 'u7'"), ("1-9", "no row of")]
)
def test_rows_that_cannot_be_dropped_are_named(read, drop, message):
    with pytest.raises(InputError, match=message):
        read(BODY, drop=drop)


def test_random_tables_keep_their_rows_and_seldom_stop_while_their_totals_are_found(read, rng):
    stops = 0
    for _ in range(100):
        values = np.round(rng.lognormal(4, rng.uniform(0.2, 1), rng.integers(8, 40))).tolist()
        rows = [f"{chr(97 + at % 26) * (1 + at // 26)},{value}\n" for at, value in enumerate(values)]
        table = read("name,y\n" + "".join(rows))
        assert len(table.cells) == len(values)
        try:
            table.select(["y"])
        except InputError:
            stops += 1
        rows.insert(rng.choice([0, len(rows)]), f"whole,{sum(values)}\n")
        text = "name,y\n" + "".join(rows)
        assert as_advised(lambda text=text, **options: read(text, **options)).tolist() == values
    assert stops < 2
