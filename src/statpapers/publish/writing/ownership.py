"""The one rule of every command: replace only what statpapers wrote and nobody edited, and never an input.

Each folder that is written to gets a hidden record with the SHA-256 of each file that was written there.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from statpapers.errors import InputError, require
from statpapers.publish.writing.files import WRITING, as_bytes, as_json, recover, replace_all, require_folder

RECORD = ".statpapers.json"
_MOST_NAMED = 10


class Writer:
    """Writes a command's files under the rule. Call `check` before the work, and `write` after it.

    `force` lifts the rule for all but the `inputs`. `expendable` tells of further files that may go,
    such as those of which git has a copy.
    """

    def __init__(
        self,
        inputs: Iterable[Path] = (),
        *,
        force: bool = False,
        expendable: Callable[[Path], bool] | None = None,
    ) -> None:
        self._inputs = set(inputs)
        self._force = force
        self._expendable = expendable

    def check(self, paths: Iterable[Path]) -> None:
        """Raise `InputError`, naming the files, unless each of these may be written or deleted."""
        paths = list(dict.fromkeys(paths))
        for folder in dict.fromkeys(path.parent for path in paths):
            require_folder(folder)
            recover(folder)
        existing = [path for path in paths if os.path.lexists(path)]
        for path in existing:
            require(
                not self.is_input(path),
                f"{path} is an input, which is never replaced, even with --force. Choose another folder.",
            )
            require(not path.is_dir(), f"{path} is a folder, where a file must go. Choose another folder.")
        if self._force:
            return
        refused = [path for path in existing if not self.owns(path)]
        if refused:
            raise InputError(_refusal(refused))

    def write(self, files: Mapping[Path, str | bytes], remove: Iterable[Path] = ()) -> None:
        """Write these files, delete those in `remove`, and record it: all of that, or none of it."""
        changes: dict[Path, bytes | None] = dict.fromkeys(remove)
        changes |= {path: as_bytes(content) for path, content in files.items()}
        with WRITING:
            self.check(changes)  # again, since someone may have saved a file during the work
            replace_all(changes | _records_after(changes))

    def is_input(self, path: Path) -> bool:
        """Whether this is one of the inputs, under whatever name or link."""
        return any(same_file(path, source) for source in self._inputs)

    def owns(self, path: Path) -> bool:
        """Whether an existing file can be replaced without the loss of anyone's work."""
        recorded = record(path.parent).get(path.name)
        if recorded is not None and path.is_file() and recorded == _digest(path.read_bytes()):
            return True
        return self._expendable is not None and self._expendable(path)  # second, since asking git is slow


def record(folder: Path) -> dict[str, str]:
    """The digest of each file that was written to a folder. A damaged record vouches for nothing."""
    try:
        return dict(json.loads((folder / RECORD).read_text(encoding="utf-8"))["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def same_file(one: Path, other: Path) -> bool:
    """Whether both paths exist and lead to one file."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def _records_after(changes: Mapping[Path, bytes | None]) -> dict[Path, bytes]:
    """The record of each folder, as it must be once these changes are made."""
    digests = {folder: record(folder) for folder in {path.parent for path in changes}}
    for path, content in changes.items():
        if content is None:
            digests[path.parent].pop(path.name, None)
        else:
            digests[path.parent][path.name] = _digest(content)
    return {
        folder / RECORD: as_json({"format": 1, "sha256": dict(sorted(files.items()))}).encode()
        for folder, files in digests.items()
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _refusal(paths: list[Path]) -> str:
    """A line for each file in the way, and what the user can do."""
    lines = []
    for path in paths[:_MOST_NAMED]:
        if path.name in record(path.parent):
            reason = "it was edited after statpapers wrote it"
        else:
            reason = "it is not an unedited output of statpapers"
        lines.append(f"{path} exists already and would be overwritten or deleted, but {reason}.")
    if len(paths) > _MOST_NAMED:
        lines.append(f"The same holds for {len(paths) - _MOST_NAMED:,} more files.")
    lines.append("Move what you want to keep, choose another folder, or add --force to replace it.")
    return "\n".join(lines)
