"""Writing outputs: all or none, and with text that a spreadsheet keeps as text."""

import csv
import hashlib
import io
import json
import os
import re
import secrets
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from statpapers.errors import InputError
from statpapers.spreadsheet_text import as_text

# Held while files are replaced. Whoever ends the process abruptly takes it first.
WRITING = threading.RLock()
_STAGING, _JOURNAL = ".writing-", "journal.json"
_BYTE_ORDER_MARK = "\ufeff"


def write_all(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write these files into a folder, all or none. Commands go through `ownership.Writer`."""
    replace_all({folder / name: as_bytes(content) for name, content in files.items()})


def replace_all(changes: Mapping[Path, bytes | None]) -> None:
    """Give each path its content, or delete it for None. If one fails, all are put back as they were.

    The new files, copies of the old ones and a journal wait in a hidden folder beside their places.
    """
    with WRITING:
        needed = {path: content for path, content in changes.items() if not _holds(path, content)}
        hidden = _staging_name()
        stagings = {path.parent: path.parent / hidden for path in needed}
        path = None
        try:
            for path, content in needed.items():  # all that needs room on the disk comes first
                _prepare(path, content, stagings[path.parent])
            for folder, staging in stagings.items():
                journal = {
                    file.name: _digest(content) for file, content in needed.items() if file.parent == folder
                }
                (staging / _JOURNAL).write_text(json.dumps(journal), encoding="ascii")
            for path, content in needed.items():
                if content is None:
                    path.unlink()
                else:
                    os.replace(stagings[path.parent] / f"new-{path.name}", path)
        except BaseException as error:  # also Ctrl-C
            for staging in stagings.values():
                _roll_back(staging)
            if not isinstance(error, OSError):
                raise
            may_be_open = isinstance(error, PermissionError)
            hint = " If it is open in another program, close it." if may_be_open else ""
            raise InputError(f"Cannot write {path}: {error.strerror}.{hint} No file was changed.") from None
        for staging in stagings.values():
            (staging / _JOURNAL).unlink()
        for staging in stagings.values():
            shutil.rmtree(staging, ignore_errors=True)


def recover(folder: Path) -> list[Path]:
    """Undo what a command had begun to write here when it was killed. Return the running ones' folders."""
    in_use = []
    with WRITING:
        for staging in folder.glob(f"{_STAGING}*"):
            owner = re.fullmatch(rf"{_STAGING}(?:((\d+)-\d+)-)?[0-9a-f]{{8}}", staging.name)
            if owner and owner[1] and _owner(int(owner[2])) == owner[1]:
                in_use.append(staging)
            elif owner:
                _roll_back(staging)
    return in_use


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Stop if another command is at work in a folder, and keep others out. Of two at once, both may stop."""
    require_folder(folder)
    claim = folder / _staging_name()
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    claim.mkdir(parents=True)
    try:
        if set(recover(folder)) - {claim}:
            raise InputError(f"Another statpapers command is writing to {folder}. Repeat this one after it.")
        yield
    finally:
        with suppress(OSError):
            for empty in (claim, *created):
                empty.rmdir()


def _staging_name() -> str:
    return f"{_STAGING}{_owner(os.getpid())}-{secrets.token_hex(4)}"


def _prepare(path: Path, content: bytes | None, staging: Path) -> None:
    staging.mkdir(parents=True, exist_ok=True)
    if content is not None:
        (staging / f"new-{path.name}").write_bytes(content)
    if os.path.lexists(path):
        shutil.copy2(path, staging / f"old-{path.name}", follow_symlinks=False)


def _roll_back(staging: Path) -> None:
    """Put back each file that stands as the journal has it. One that was edited since then stays."""
    try:
        journal = json.loads((staging / _JOURNAL).read_text(encoding="ascii"))
    except (OSError, ValueError):  # no file was replaced yet, or all were
        journal = {}
    for name, digest in journal.items():
        path, old = staging.parent / Path(name).name, staging / f"old-{Path(name).name}"
        try:
            if (staging / f"new-{path.name}").exists() or digest != _digest(
                path.read_bytes() if path.exists() else None
            ):
                continue
            if os.path.lexists(old):
                os.replace(old, path)
            else:
                path.unlink(missing_ok=True)
        except OSError:
            raise InputError(
                f"Writing failed, and {path} could not be put back. The earlier files are in {staging}."
            ) from None
    shutil.rmtree(staging, ignore_errors=True)


def _owner(process: int) -> str | None:
    """What tells a running process from any other that had its number."""
    import psutil

    try:
        return f"{process}-{psutil.Process(process).create_time():.0f}"
    except psutil.Error:
        return None


def _digest(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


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


def as_csv(rows: Sequence[Mapping[str, Any]], quoting: Any = csv.QUOTE_MINIMAL) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=quoting)
    writer.writerow(map(as_text, headings))
    writer.writerows([as_text(row.get(heading)) for heading in headings] for row in rows)
    return text.getvalue()


def as_json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
