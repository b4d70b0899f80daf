"""The wall time of each command at HEAD, beside the last release, both in fresh clones.

Usage: bench_product.py [TASK]..., of reports, rerun, own-file, sweep and test. The clones are always set up
first, and the commands run in their new environments. The cache is warm after `reports`. The targets are 1.25
times the release's time for a rerun, and twice for a sweep or the first build.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

from statpapers import locations

EARLIER = "01057d8"
# A reader's file is a shipped table with a column doubled or a row dropped, so no step on it is stored.
OWN_FILES = {
    "wolfcamp_muug": ("wolfcamp.csv", "head_ft", "-p lower none -p upper none"),
    "cmie_systematic": ("linear_trend.csv", "y", ""),
    "mekong_copula": ("mekong.csv", "As", ""),
    "walnut_arima": ("walnut_usa.csv", "production_t", ""),
    "bmi_small_areas": ("nhanes2.csv", "bmi", ""),
    "sjlife_multistate": ("cav.csv", "time", ""),
    "mixed_model_prediction": ("milk.csv", "direct_est", ""),
    "reference_regions": ("liver_donors.csv", "alt_u_l", ""),
    "adaptive_cluster": ("point_objects.csv", "y", ""),
    "text_representation": ("text_corpus.csv", None, ""),
}
RERUNS = {
    "wolfcamp_muug": "degree 0",
    "stones_interpolation": "stratum_size 50",
    "cmie_systematic": "n 3",
    "mekong_copula": "ranks usual",
    "walnut_arima": "horizon 5",
    "bmi_small_areas": "level 0.9",
    "sjlife_multistate": "horizon 5",
    "covid_gwl": "permutations 999",
}


def seconds(clone, *command):
    variables = {"PYTHONPATH": clone / "src", "STATPAPERS_CACHE": clone / "cache", "UV_NO_CACHE": 1}
    variables |= {"PIP_NO_CACHE_DIR": 1, "PYTHONDONTWRITEBYTECODE": ""}
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    start = time.perf_counter()
    done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}This failed at {clone.name}: {' '.join(map(str, command))}")
    return time.perf_counter() - start


def statpapers(clone, words):
    return seconds(clone, clone / ".venv" / "bin" / "statpapers", *words.split())


def set_up(clone):
    return {"Set-up for `make reports`": seconds(clone, "make", ".venv/.for-reports")}


def reports(clone):
    first, second = statpapers(clone, "build"), statpapers(clone, "build")
    return {"First build": first, "Build with nothing changed": second}


def rerun(name, clone):
    """The first run with this change, so that only the default run's steps are in the cache."""
    return {f"Rerun, {name}": statpapers(clone, f"run {name} -p {RERUNS[name]}")}


def own_file(name, clone):
    file, column, options = OWN_FILES[name]
    table = pd.read_csv(clone / "data" / file)
    changed = table.assign(**{column: 2 * table[column]}) if column else table.iloc[1:]
    changed.to_csv(clone / file, index=False)
    repeats = [statpapers(clone, f"run {name} --data {file} {options}") for _ in range(3)]
    return {f"Own file, {name}": statistics.median(repeats)}


def sweep(clone):
    return {"Sweep of six horizons": statpapers(clone, "sweep walnut_arima --grid horizon=4,6,8,10,14,16")}


def test(clone):
    seconds(clone, "make", "install")
    return {"`make test`": seconds(clone, "make", "test")}


def compare(step, clones):
    """Time a step in both clones, one right after the other, since a machine's speed drifts."""
    before, now = map(step, clones)
    ratios = {name: now[name] / before[name] for name in now}
    for name, ratio in ratios.items():
        print(f"{name}: {before[name]:.1f} s, now {now[name]:.1f} s, {ratio:.2f} times as long", flush=True)
    return ratios.values()


TASKS = {
    "reports": [reports],
    "rerun": [partial(rerun, name) for name in RERUNS],
    "own-file": [partial(own_file, name) for name in OWN_FILES],
    "sweep": [sweep],
    "test": [test],
}

with tempfile.TemporaryDirectory() as scratch:
    clones = [Path(scratch) / commit for commit in (EARLIER, "HEAD")]
    for clone in clones:
        subprocess.run(["git", "clone", "--quiet", locations.ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", clone.name], cwd=clone, check=True)
    compare(set_up, clones)
    for task in sys.argv[1:] or TASKS:
        ratios = [ratio for step in TASKS[task] for ratio in compare(step, clones)]
        if len(TASKS[task]) > 1:
            print(f"Median of {task}: {statistics.median(ratios):.2f} times as long")
