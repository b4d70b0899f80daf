"""The wall time of each robustness map, beside that of a sweep over the same grid.

Usage: bench_map.py [--whole] [PAPER]... The target for the median map is a tenth of its sweep, which has a
warm cache and all cores. Without --whole, it takes two values of each of two choices, and its time is scaled.
"""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time

import papermill

from statpapers.notebook import papers
from statpapers.notebook.parameters import spell


def map_seconds(paper, folder):
    """The cell that computes and draws the map. Plain papermill reuses nothing."""
    executed = papermill.execute_notebook(paper.path, f"{folder}/map.ipynb", progress_bar=False, cwd=folder)
    (cell,) = [cell for cell in executed.cells if "study.what_if()" in cell.source]
    return cell.metadata.papermill.duration


def command_seconds(folder, *words):
    start = time.perf_counter()
    environment = os.environ | {"STATPAPERS_CACHE": f"{folder}/cache"}
    subprocess.run(
        [sys.executable, "-m", "statpapers", *words], cwd=folder, env=environment, capture_output=True
    )
    return time.perf_counter() - start


def sweep_seconds(paper, grid, folder):
    command_seconds(folder, "run", paper.name)
    options = [f"--grid={name}={','.join(map(spell, values))}" for name, values in grid.items()]
    seconds = command_seconds(folder, "sweep", paper.name, *options, "--out", "sweep")
    assert len(os.listdir(f"{folder}/sweep/runs")) >= size(grid) / 2, "Most runs of the sweep failed."
    return seconds


def size(grid):
    return math.prod(map(len, grid.values()))


is_whole = "--whole" in sys.argv
names = [word for word in sys.argv[1:] if word != "--whole"]
ratios = []
for paper in map(papers.paper, names) if names else papers.papers():
    grid = {name: choice.values for name, choice in paper.printed.choices.items()}
    if not grid:
        continue
    swept = grid if is_whole else {name: grid[name][:2] for name in list(grid)[:2]}
    with tempfile.TemporaryDirectory() as scratch:
        sweeping = sweep_seconds(paper, swept, scratch) * size(grid) / size(swept)
        mapping = map_seconds(paper, scratch)
    ratios.append(mapping / sweeping)
    times = f"map {mapping:.1f} s, sweep {sweeping:.0f} s"
    print(f"{paper.name}, {size(grid)} analyses: {times}, ratio {ratios[-1]:.3f}", flush=True)
print(f"Median ratio: {statistics.median(ratios):.3f}")
