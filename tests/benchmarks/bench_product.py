"""The wall time of each command at HEAD, beside commit 2faa5e8, both in fresh clones.

Usage: bench_product.py [TASK]..., of set-up, reports, bmi, own-file, sweep, gwr and test. After set-up, the
commands run in the new environments, as a new user's would. The tests and GWR always use this one.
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

EARLIER = "2faa5e8"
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
    own = clone / ".venv" / "bin" / "python"
    return seconds(clone, own if own.exists() else sys.executable, "-m", "statpapers", *words.split())


def set_up(clone):
    target = ".venv/.ready" if clone.name == EARLIER else ".venv/.for-reports"
    return {"Set-up for `make reports`": seconds(clone, "make", target)}


def reports(clone):
    first, second = statpapers(clone, "build"), statpapers(clone, "build")
    return {"First build": first, "Build with nothing changed": second}


def bmi(clone):
    return {
        "run bmi_small_areas": statpapers(clone, "run bmi_small_areas"),
        "The same with another seed": statpapers(clone, "run bmi_small_areas -p seed 7"),
    }


def own_file(name, clone):
    file, column, options = OWN_FILES[name]
    table = pd.read_csv(clone / "data" / file)
    changed = table.assign(**{column: 2 * table[column]}) if column else table.iloc[1:]
    changed.to_csv(clone / file, index=False)
    repeats = [statpapers(clone, f"run {name} --data {file} {options}") for _ in range(3)]
    return {f"Own file, {name}": statistics.median(repeats)}


def sweep(clone):
    return {"Sweep of six horizons": statpapers(clone, "sweep walnut_arima --grid horizon=4,6,8,10,14,16")}


def gwr(clone):
    script = "tests/benchmarks/bench_spatial.py"
    return {"GWR on 50,000 points": seconds(clone, sys.executable, script, "memory")}


def test(clone):
    options = "--nbval --nbval-current-env -n auto --dist loadfile -q"
    return {"The tests": seconds(clone, sys.executable, "-m", "pytest", *options.split())}


def compare(step, clones):
    """Time a step in both clones, one right after the other, since a machine's speed drifts."""
    before, now = map(step, clones)
    ratios = {name: before[name] / now[name] for name in now}
    for name, ratio in ratios.items():
        print(f"{name}: {before[name]:.1f} s, now {now[name]:.1f} s, {ratio:.1f} times faster", flush=True)
    return ratios.values()


TASKS = {
    "set-up": [set_up],
    "reports": [reports],
    "bmi": [bmi],
    "own-file": [partial(own_file, name) for name in OWN_FILES],
    "sweep": [sweep],
    "gwr": [gwr],
    "test": [test],
}

with tempfile.TemporaryDirectory() as scratch:
    clones = [Path(scratch) / commit for commit in (EARLIER, "HEAD")]
    for clone in clones:
        subprocess.run(["git", "clone", "--quiet", locations.ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", clone.name], cwd=clone, check=True)
    for task in sys.argv[1:] or TASKS:
        ratios = [ratio for step in TASKS[task] for ratio in compare(step, clones)]
        if task == "own-file":
            print(f"Own file, median: {statistics.median(ratios):.1f} times faster")
