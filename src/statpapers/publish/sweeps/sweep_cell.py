"""One cell of a sweep, packed so that it can run on a machine that shares no disk with ours."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.data import catalogue
from statpapers.errors import InputError, require
from statpapers.notebook import papers
from statpapers.publish.running import scratch, sources
from statpapers.publish.running.execute import Run, execute
from statpapers.publish.running.run import outputs

NOTEBOOK = "the notebook"  # the attachment of a user's own folder; no parameter has this name
MOST_SENT = 100_000_000  # bytes of that folder

Finished = tuple[dict[str, str], dict[str, Any]]  # a cell's files, and its receipt


@dataclass(frozen=True, eq=False)
class Attachment:
    """An input's bytes by relative path, read once so that every cell sees the same data."""

    reference: str
    files: dict[str, bytes]

    @cached_property
    def digest(self) -> str:
        return sources.digest(
            {path: hashlib.sha256(content).hexdigest() for path, content in self.files.items()}
        )


@dataclass(frozen=True)
class Order:
    """What to run. `name` is a shipped paper's, or empty for a notebook that travels as an attachment.

    `version` is the digest that the paper must have there, and `injected` are the parameters with which the
    stored notebook reruns.
    """

    name: str
    version: str
    parameters: Mapping[str, Any]
    injected: Mapping[str, Any]
    fresh: bool


def attach(parameter: str, file: str) -> Attachment:
    path, entry = catalogue.locate(file)
    if entry is None:
        parts = [path]
        if path.suffix.lower() == ".shp":  # a shapefile is several files
            parts = [part for part in path.parent.iterdir() if part.stem == path.stem and part.is_file()]
        return Attachment(
            f"{parameter}/{path.name}", {f"{parameter}/{p.name}": p.read_bytes() for p in parts}
        )
    if not path.is_relative_to(locations.cache()):
        return Attachment(file, {})
    built = [part for part in path.parent.iterdir() if part.is_file()]  # a downloaded table, and its map
    folder = path.parent.relative_to(locations.cache()).as_posix()
    return Attachment(file, {f"cache/{folder}/{part.name}": part.read_bytes() for part in built})


def attach_folder(paper: papers.Paper, files: Sequence[Path]) -> Attachment:
    """A user's own notebook, with these other files of its folder."""
    folder = paper.path.parent
    size = sum(path.stat().st_size for path in files)
    require(
        size <= MOST_SENT,
        f"A cluster gets the notebook's whole folder. {folder} holds {size / 1e6:,.0f} MB, and the limit is "
        f"{MOST_SENT / 1e6:,.0f} MB. Give the notebook a folder with only what it needs.",
    )
    contents = {
        f"{NOTEBOOK}/{path.relative_to(folder).as_posix()}": path.read_bytes()
        for path in [paper.path, *files]
    }
    return Attachment(f"{NOTEBOOK}/{paper.path.name}", contents)


def run_in_place(paper: papers.Paper, order: Order) -> Finished:
    """Run a user's notebook in its own folder."""
    run = execute(paper, order.parameters)
    return _finished(paper, run, order, run.opened)


def run_on_copies(
    order: Order, attachments: Mapping[str, Attachment], scratch_parent: str | None = None
) -> Finished:
    """Run in a scratch folder that holds the attachments."""
    copies = {path: content for attached in attachments.values() for path, content in attached.files.items()}
    try:
        with scratch.folder(copies, scratch_parent) as folder:
            local = {
                parameter: str(folder / attached.reference)
                if attached.reference in copies
                else attached.reference
                for parameter, attached in attachments.items()
            }
            paper = papers.paper(order.name) if order.name else papers.Paper(Path(local.pop(NOTEBOOK)))
            require(
                sources.of_paper(paper) == order.version,
                "The worker has another version of statpapers, or a file was saved during the sweep.",
            )
            environment = {"STATPAPERS_CACHE": str(folder / "cache")} if (folder / "cache").exists() else {}
            run = execute(paper, {**order.parameters, **local}, environment, fresh=order.fresh)
            run.result["parameters"] |= {parameter: order.parameters[parameter] for parameter in local}
            elsewhere = {
                path: stamp
                for path, stamp in run.opened.items()
                if not Path(path).resolve().is_relative_to(folder.resolve())
            }
            return _finished(paper, run, order, elsewhere)
    except OSError as error:
        raise InputError(f"Cannot write to the temporary folder: {error}") from None


def _finished(paper: papers.Paper, run: Run, order: Order, opened: Mapping[str, Any]) -> Finished:
    headlines = {name: run.result["results"][name] for name in run.page["labels"]}
    receipt: dict[str, Any] = {
        "format": 1,
        "labels": run.page["labels"],
        "headlines": headlines,
        "opened": opened,
    }
    conclusions = (
        [] if paper.own_files(run.result["parameters"]) else run.result["conclusions"] + run.result["answers"]
    )
    receipt["conclusions"] = {
        item["id"]: {"statement": item["statement"], "where": item["where"], "status": item["status"]}
        for item in conclusions
    }
    receipt["changed"] = list(run.page["changes"])
    return outputs(paper, run, "../../index.html", order.injected), receipt
