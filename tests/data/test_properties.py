"""A known table, saved with random ordinary decorations, comes back the same or is refused with a cause."""

import csv
import gzip
import io
import os
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from statpapers import InputError
from statpapers.data.reader import read_table

TRIALS = int(os.environ.get("READER_TRIALS", 1))  # a multiplier, for a longer search
LABELS = ["north", "Zürich", "São Paulo", "Smith, J.", 'the "old" one', "007", "a;b", "Max"]
NAMES = ["depth", "Yield", "pH", "mass (g)", "x1", "cost_eur"]


def known_table(chance):
    """An identifier, perhaps a group in runs, and one to four columns of numbers with some gaps."""
    length = chance.randint(4, 14)
    columns = {"site": [f"s{number}" for number in range(length)]}
    if chance.random() < 0.6:
        columns["group"] = sorted(chance.choices(chance.sample(LABELS, 3), k=length))
    for name in chance.sample(NAMES, chance.randint(1, 4)):
        digits, size = chance.choice([0, 1, 2, 3]), chance.choice([1, 50, 20_000])
        values = [float(round(chance.gauss(size, size), digits)) for _ in range(length)]
        if chance.random() < 0.3:
            values[chance.randrange(length)] = np.nan
        columns[name] = values
    return pd.DataFrame(columns)


def decorated(frame, chance):
    """The table's rows among titles, units, summaries and so on."""
    header, body = list(frame), frame.to_numpy().tolist()
    is_number = [name in NAMES for name in header]
    above, below = [], []
    if chance.random() < 0.4:
        above = [[chance.choice(["Table 3: survey of lakes", "Lakes, 2020"])], *[[]] * chance.randint(0, 2)]
    head = [header]
    form = chance.random()
    if form < 0.2:
        head.append(["(m)" if number else None for number in is_number])
    elif form < 0.4 and sum(is_number) > 1:
        labels = is_number.index(True)
        head = [[*header[:labels], "Measured"], [None] * labels + header[labels:]]
    if chance.random() < 0.4:
        below += [[]] * chance.randint(0, 1)
        for label, statistic in chance.sample([("Total", "sum"), ("Mean", "mean"), ("Std dev", "std")], 2):
            values = frame.filter(NAMES).agg(statistic).round(2)
            below.append([label, *(values.get(name) for name in header[1:])])
    if chance.random() < 0.3:
        below += [[]] * chance.randint(0, 2) + [["Source: our own survey"]]
    if chance.random() < 0.25:  # a column for the owner's own use
        for number, row in enumerate(body):
            row += [chance.choice([100.0 * number, "checked", None])]
    if chance.random() < 0.2:
        body.insert(chance.randrange(1, len(body)), [])
    margin = [None] * chance.choice([0, 0, 0, 1, 2])
    return [margin + row if row else [] for row in above + head + body + below]


def as_text(rows, chance):
    separator, mark = chance.choice(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")]
    )
    missing, grouping = chance.choice(["", "NA", "N/A"]), chance.choice(["", "", ","])
    marks = str.maketrans(".,", ",.") if mark == "," else {}

    def written(cell):
        if not isinstance(cell, float):
            return cell or ""
        return missing if np.isnan(cell) else format(cell, grouping).removesuffix(".0").translate(marks)

    text = io.StringIO()
    quoting, line_end = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), chance.choice(["\n", "\r\n"])
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    width = max(map(len, rows))
    writer.writerows([*map(written, row), *[""] * (width - len(row))] for row in rows)
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16"])
    return text.getvalue().encode(encoding), "comma" if mark == "," else "point"


def packed(content, chance):
    form = chance.choice(["plain", "plain", "gzip", "zip"])
    if form != "zip":
        return gzip.compress(content) if form == "gzip" else content
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("data/lakes.csv", content)
        files.writestr("README.txt", "About the lakes")
    return archive.getvalue()


def save_workbook(rows, path, chance):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append([None if cell != cell else cell for cell in row])
    if chance.random() < 0.6:  # equal labels below each other, and the header's group, are merged
        for column in list(sheet.iter_cols()):
            for label in LABELS:
                run = [cell.row for cell in column if cell.value == label]
                if len(run) > 1 and run[-1] - run[0] + 1 == len(run):
                    sheet.merge_cells(None, run[0], column[0].column, run[-1], column[0].column)
            for cell in column:
                if cell.value == "Measured" or str(cell.value).startswith(("Table 3", "Source")):
                    sheet.merge_cells(None, cell.row, cell.column, cell.row, cell.column + 1)
    if chance.random() < 0.5:
        sheet.row_dimensions[200].height = 20
        sheet.cell(90, 30).number_format = "0.00"
    book.save(path)


def selected(table, frame):
    assert table.columns == list(frame)
    numbers = [name for name in frame if name in NAMES]
    labels = [name for name in frame if name not in NAMES]
    return table.select(numbers, labels, missing="keep").reset_index(drop=True)


def test_decorated_text_gives_the_same_table(read):
    for seed in range(250 * TRIALS):
        chance = random.Random(seed)
        frame = known_table(chance)
        content, mark = as_text(decorated(frame, chance), chance)
        try:
            found = selected(read(packed(content, chance)), frame)
        except InputError as error:
            assert "Say which with --decimal" in str(error), seed
            found = selected(read(content, decimal=mark), frame)
        pd.testing.assert_frame_equal(found, frame, obj=f"seed {seed}")


def test_a_decorated_workbook_gives_the_same_table(tmp_path):
    for seed in range(80 * TRIALS):
        chance = random.Random(seed)
        frame = known_table(chance)
        save_workbook(decorated(frame, chance), tmp_path / "lakes.xlsx", chance)
        found = selected(read_table(tmp_path / "lakes.xlsx"), frame)
        pd.testing.assert_frame_equal(found, frame, obj=f"seed {seed}")
