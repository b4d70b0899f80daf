"""Writing outputs: all or none, and with text that a spreadsheet keeps as text."""

import csv
import io
import json
import os
import secrets
import shutil
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from statpapers.errors import InputError
from statpapers.spreadsheet_text import as_text

# Held while files are replaced. Whoever ends the process abruptly takes it first.
WRITING = threading.RLock()
_BYTE_ORDER_MARK = "\ufeff"


def write_all(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write these files into a folder, all or none. Commands go through `ownership.Writer`."""
    replace_all({folder / name: as_bytes(content) for name, content in files.items()})


def replace_all(changes: Mapping[Path, bytes | None]) -> None:
    """Give each path its content, or delete it for None. If one fails, all are put back as they were."""
    with WRITING:
        replacement = _Replacement()
        path = None
        try:
            needed = {path: content for path, content in changes.items() if not _holds(path, content)}
            for path, content in needed.items():
                replacement.prepare(path, content)
            for path, content in needed.items():
                replacement.carry_out(path, delete=content is None)
        except OSError as error:
            replacement.roll_back()
            may_be_open = isinstance(error, PermissionError)
            hint = " If it is open in another program, close it." if may_be_open else ""
            raise InputError(f"Cannot write {path}: {error.strerror}.{hint} No file was changed.") from None
        except BaseException:  # such as Ctrl-C
            replacement.roll_back()
            raise
        replacement.clean_up()


class _Replacement:
    """New files and copies of the old ones, waiting in a hidden folder beside their places."""

    def __init__(self) -> None:
        self._name = f".writing-{secrets.token_hex(4)}"
        self._staging: set[Path] = set()
        self._begun: list[Path] = []

    def prepare(self, path: Path, content: bytes | None) -> None:
        """Do all that needs room on the disk."""
        staging = path.parent / self._name
        self._staging.add(staging)
        staging.mkdir(parents=True, exist_ok=True)
        if content is not None:
            self._new(path).write_bytes(content)
        if os.path.lexists(path):
            shutil.copy2(path, self._old(path), follow_symlinks=False)

    def carry_out(self, path: Path, *, delete: bool) -> None:
        """Change one path in one step, so that no reader finds half a file."""
        self._begun.append(path)
        try:
            if delete:
                path.unlink()
            else:
                os.replace(self._new(path), path)
        except OSError:
            self._begun.pop()
            raise

    def roll_back(self) -> None:
        """Undo the changes. A copy that cannot be put back is kept."""
        stuck = []
        for path in reversed(self._begun):
            try:
                if os.path.lexists(self._old(path)):
                    os.replace(self._old(path), path)
                else:
                    path.unlink(missing_ok=True)
            except OSError:
                stuck.append(path)
        if stuck:
            raise InputError(
                f"Writing failed, and {', '.join(map(str, stuck))} could not be put back. "
                f"The earlier files are in {stuck[0].parent / self._name}."
            )
        self.clean_up()

    def clean_up(self) -> None:
        """Remove the hidden folders."""
        for staging in self._staging:
            shutil.rmtree(staging, ignore_errors=True)

    def _new(self, path: Path) -> Path:
        return path.parent / self._name / f"new-{path.name}"

    def _old(self, path: Path) -> Path:
        return path.parent / self._name / f"old-{path.name}"


def _holds(path: Path, content: bytes | None) -> bool:
    """Whether the path is as it should be already."""
    if content is None:
        return not os.path.lexists(path)
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def require_folder(folder: Path) -> None:
    """Refuse, before a long run, an output folder that is a file, lies under one, or is read-only."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is read-only.")


def as_bytes(content: str | bytes) -> bytes:
    """Text in UTF-8, and bytes as they are."""
    return content.encode() if isinstance(content, str) else content


def for_excel(files: Mapping[str, str]) -> dict[str, str]:
    """The files, with a byte-order mark on each CSV that Excel would garble without one."""
    marked = dict(files)
    for name, text in files.items():
        if name.endswith(".csv") and not text.isascii():
            marked[name] = _BYTE_ORDER_MARK + text.removeprefix(_BYTE_ORDER_MARK)
    return marked


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, headings))
    writer.writerows([as_text(row.get(heading)) for heading in headings] for row in rows)
    return text.getvalue()


def as_json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
