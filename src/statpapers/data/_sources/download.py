"""Files pinned by commit and hash, fetched into a cache from GitHub, a mirror or a folder."""

import hashlib
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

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


def fetch(file: PinnedFile, folder: Path, source: str | None = None) -> Path:
    """The file's verified copy in `folder`, fetched unless it is there already.

    `source` is a folder or an http(s) address that holds the file under its own name. Only a
    complete file with the right hash ever gets that name in `folder`.
    """
    target = folder / file.name
    if target.is_file() and sha256(target) == file.sha256:
        return target
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch) / file.name
        if source is None or source.lower().startswith(("http://", "https://")):
            origin = file.address if source is None else f"{source.rstrip('/')}/{quote(file.name)}"
            _download(origin, partial)
        else:
            original = Path(source).expanduser() / file.name
            require(original.parent.is_dir(), f"{source} is neither a folder nor an http(s) address.")
            require(original.is_file(), f"{source} has no file '{file.name}'. It is at {file.address}")
            shutil.copyfile(original, partial)
            origin = str(original)
        found = sha256(partial)
        require(
            found == file.sha256,
            f"{origin} has the SHA-256 hash {found}, not {file.sha256}. It is damaged or another "
            "version, and was not kept. Try again, or name another copy with --from.",
        )
        partial.replace(target)
    return target


def _download(address: str, target: Path) -> None:
    import requests
    from requests import exceptions

    try:
        response = requests.get(address, timeout=(_CONNECT_SECONDS, _SILENCE_SECONDS))
        response.raise_for_status()
    except exceptions.HTTPError as error:
        problem = f"the server answered {error.response.status_code}"  # type: ignore[union-attr]
    except exceptions.ChunkedEncodingError:
        problem = "the connection was cut"
    except (exceptions.ConnectionError, exceptions.Timeout):
        problem = "the server cannot be reached, or stopped answering. You may be offline"
    except (exceptions.RequestException, ValueError) as error:
        problem = str(error).rstrip(".")
    else:
        target.write_bytes(response.content)
        return
    raise InputError(
        f"{address} could not be downloaded: {problem}. Try again, which keeps the files already "
        "fetched, or give a folder or a mirror's address that holds the files with --from."
    )


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
