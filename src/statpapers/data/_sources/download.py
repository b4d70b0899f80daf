"""Files pinned by commit and hash, fetched into a cache from GitHub, a mirror or a folder."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from statpapers.data._sources import facts
from statpapers.errors import InputError, require

_GITHUB = "https://raw.githubusercontent.com"
_CONNECT_SECONDS, _SILENCE_SECONDS = 4, 30


@dataclass(frozen=True)
class PinnedFile:
    """One version of a file in a GitHub repository."""

    repository: str
    commit: str
    path: str
    sha256: str
    terms: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def address(self) -> str:
        return f"{_GITHUB}/{self.repository}/{self.commit}/{quote(self.path)}"


def pinned(dataset: str) -> dict[str, PinnedFile]:
    """The files behind a data set, by role."""
    return {role: PinnedFile(**entry) for role, entry in facts(dataset).items()}


def fetch(file: PinnedFile, folder: Path, source: str | None = None) -> Path:
    """The file's verified copy in `folder`. `source` is a folder or a mirror that holds it by name."""
    target = folder / file.name
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == file.sha256:
        return target
    if source is None or source.lower().startswith(("http://", "https://")):
        origin = file.address if source is None else f"{source.rstrip('/')}/{quote(file.name)}"
        content = _download(origin)
    else:
        original = Path(source).expanduser() / file.name
        require(original.parent.is_dir(), f"{source} is neither a folder nor an http(s) address.")
        require(original.is_file(), f"{source} has no file '{file.name}'. It is at {file.address}")
        origin, content = str(original), original.read_bytes()
    require(
        (found := hashlib.sha256(content).hexdigest()) == file.sha256,
        f"{origin} has the SHA-256 hash {found}, not {file.sha256}. It is damaged or another "
        "version, and was not kept. Try again, or name another copy with --from.",
    )
    with replacing(target) as partial:
        partial.write_bytes(content)
    return target


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to. Only the complete file takes the place of `target`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        yield Path(scratch, target.name)
        Path(scratch, target.name).replace(target)


def _download(address: str) -> bytes:
    import requests
    from requests import exceptions

    try:
        response = requests.get(address, timeout=(_CONNECT_SECONDS, _SILENCE_SECONDS))
        response.raise_for_status()
        return response.content
    except exceptions.HTTPError as error:
        problem = f"the server answered {error.response.status_code}"  # type: ignore[union-attr]
    except exceptions.ChunkedEncodingError:
        problem = "the connection was cut"
    except (exceptions.ConnectionError, exceptions.Timeout):
        problem = "the server cannot be reached, or stopped answering. You may be offline"
    except (exceptions.RequestException, ValueError) as error:
        problem = str(error).rstrip(".")
    raise InputError(
        f"{address} could not be downloaded: {problem}. Try again, which keeps the files already "
        "fetched, or give a folder or a mirror's address that holds the files with --from."
    )
