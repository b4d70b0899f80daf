"""A million rows, read and converted, against pandas.read_csv, which is told the format.

The targets for a plain CSV are 10 times pandas's time, and 15 times the file's size in memory above the
imports. Each step runs in a process of its own, so that one's peak memory does not hide another's.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from statpapers.data.reader import read_table

ROWS = 1_000_000
REPEATS = 5
# For each form: the label of an area, the options for writing, and those that pandas needs for reading.
FORMS = {
    "commas": ("{}", {}, {}),
    "semicolons and decimal commas": ("{}", {"sep": ";", "decimal": ","}, {"sep": ";", "decimal": ","}),
    "accents, gaps and Windows line ends": ("é{}", {"lineterminator": "\r\n", "na_rep": "NA"}, {}),
    "quoted labels": ("area {}", {"quoting": 2}, {}),
    "commas within quoted labels": ("area, {}", {}, {}),
    "17 digits, so that no number repeats": ("{}", {"float_format": "%.17g"}, {}),
}


def write(path, label, options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["a", "b", "c"])
    if "float_format" not in options:
        frame = frame.round(4)
    frame.insert(0, "area", [label.format(area) for area in rng.integers(100, size=ROWS)])
    if "na_rep" in options:
        frame.loc[::50, "b"] = np.nan
    frame.to_csv(path, index=False, **options)


def ours(path):
    return read_table(path).select(["a", "b", "c"], ["area"])


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def memory(path):
    before = peak_bytes()
    ours(path)
    return peak_bytes() - before


def seconds(path, options):
    """The best of several turns, for us and for pandas."""
    our_times, their_times = [], []
    for _ in range(REPEATS):
        start = time.process_time()
        table = ours(path)
        middle = time.process_time()
        theirs = pd.read_csv(path, **options)
        our_times.append(middle - start)
        their_times.append(time.process_time() - middle)
    np.testing.assert_allclose(table[["a", "b", "c"]], theirs.dropna()[["a", "b", "c"]], rtol=0, atol=1e-14)
    return min(our_times), min(their_times)


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "million.csv"
        for name, (label, writing, reading) in FORMS.items():
            apart(write, path, label, writing)
            size, used = path.stat().st_size, apart(memory, path)
            our_time, their_time = apart(seconds, path, reading)
            print(
                f"{name}, {size / 1e6:.0f} MB: {our_time:.2f} s, {our_time / their_time:.1f} times pandas's "
                f"{their_time:.2f} s; {used / 1e6:.0f} MB of memory, {used / size:.1f} times the file"
            )
