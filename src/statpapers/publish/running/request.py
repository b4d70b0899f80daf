"""What a user asks to run, checked before anything heavy is loaded."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from statpapers.data import catalogue
from statpapers.errors import InputError, require
from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import parse_all, spell, split_commas

MOST_CELLS = 10_000
# In the results of version 0.1.0, these values mean that none was given.
_FORMER_DEFAULTS: dict[str, dict[str, Any]] = {
    "wolfcamp_muug": {"lower": [-45, 10], "upper": [105, 210]},
    "stunting_classifiers": {"states": [8, 9, 10, 20, 22, 23]},
    "text_representation": {"text": "text"},
}


def checked(paper: Paper, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as their declared types. Each file that they name must exist."""
    parameters = parse_all(paper.parameters, values)
    if not paper.is_shipped:  # a default file lies beside the notebook, as an earlier run's JSON names it
        beside = {
            name for name, file in files(paper, parameters).items() if file == paper.parameters[name].default
        }
        parameters = {
            name: value for name, value in parameters.items() if name not in beside or Path(value).exists()
        }
    for file in files(paper, parameters).values():
        catalogue.locate(file)
    return parameters


def files(paper: Paper, parameters: Mapping[str, Any]) -> dict[str, str]:
    """The file parameters that are set."""
    names = (name for name, parameter in paper.parameters.items() if parameter.is_file)
    return {name: parameters[name] for name in names if parameters.get(name) is not None}


def inputs(paper: Paper, parameters: Mapping[str, Any]) -> list[Path]:
    """The files that a run reads: the notebook, its own TOML file, and those that its parameters name."""
    named = [catalogue.locate(file)[0] for file in files(paper, parameters).values()]
    return [paper.path, *filter(None, [paper.own_published]), *named]


def absolute(file: str) -> str:
    """A file's path from any folder. The name of a data set is that already."""
    return file if file in catalogue.datasets() else str(Path(file).expanduser().absolute())


def grid_cells(paper: Paper, grids: Sequence[str]) -> list[dict[str, Any]]:
    """Every combination of the values in texts such as `n=3,9` or `order=[1,2,1],auto`."""
    axes: dict[str, list[Any]] = {}
    for text in grids:
        name, _, listed = text.partition("=")
        require(listed.strip(), f"--grid takes NAME=V1,V2, not '{text}'.")
        require(name not in axes, f"--grid names '{name}' twice.")
        values = [checked(paper, {name: value})[name] for value in split_commas(listed)]
        axes[name] = list({spell(value): value for value in values}.values())
    count = math.prod(map(len, axes.values()))
    require(count <= MOST_CELLS, f"The grid has {count:,} cells, and the limit is {MOST_CELLS:,}.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def read_parameter_file(paper: Paper, path: Path) -> dict[str, Any]:
    """The values in a YAML file, or the parameters of an earlier run's JSON."""
    import yaml

    try:
        raw = path.read_bytes()
        # BaseLoader leaves every scalar as text, so the declared type decides what 01001 or no means.
        values = json.loads(raw) if path.suffix == ".json" else yaml.load(raw, yaml.BaseLoader) or {}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {' '.join(str(error).split())}") from None
    require(isinstance(values, dict), f"{path} must hold lines of the form `name: value`.")
    if "paper" in values and isinstance(values.get("parameters"), dict):
        return _given_to_run(paper, values)
    return {name: None if value == "" else value for name, value in values.items()}


def _given_to_run(paper: Paper, result: Mapping[str, Any]) -> dict[str, Any]:
    """A result lists every parameter. Those at their defaults count as not given."""
    defaults = {name: parameter.default for name, parameter in paper.parameters.items()}
    versions = result.get("versions")
    if isinstance(versions, dict) and versions.get("statpapers") == "0.1.0":
        defaults |= _FORMER_DEFAULTS.get(str(result["paper"]), {})
    parameters = result["parameters"].items()
    unset = {name: [default] for name, default in defaults.items()}
    if not paper.own_files(result["parameters"]):
        unset = {name: [*unset[name], item.of_paper] for name, item in paper.parameters.items()}
    return {name: value for name, value in parameters if value not in unset.get(name, [])}
