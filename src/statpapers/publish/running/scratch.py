"""Temporary folders and the kernels that work in them, which must not outlast an interrupted command."""

import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_ATTEMPTS = 20
_lock = threading.RLock()
_folders: set[Path] = set()
kernels: set[int] = set()  # the process ids of the kernels that we started and that still run


@contextmanager
def folder(files: Mapping[str, bytes] | None = None, parent: str | None = None) -> Iterator[Path]:
    """A private temporary folder that holds these files, given by relative path."""
    with _lock:
        path = Path(tempfile.mkdtemp(prefix="statpapers-", dir=parent))
        _folders.add(path)
    try:
        with _lock:
            for name, content in (files or {}).items():
                (path / name).parent.mkdir(parents=True, exist_ok=True)
                (path / name).write_bytes(content)
        yield path
    finally:
        _remove(path)
        with _lock:
            _folders.discard(path)


def is_home_writable() -> bool:
    """If not, a kernel keeps its settings in a scratch folder."""
    return os.access(os.path.expanduser("~"), os.W_OK)


def abandon() -> None:
    """End the kernels and remove the folders, just before the process ends without waiting for threads."""
    _lock.acquire()  # never released, so that no thread makes or fills another folder
    for process in kernels.copy():
        with suppress(OSError):
            os.kill(process, signal.SIGTERM)
    for path in _folders:
        _remove(path)


def _remove(path: Path) -> None:
    """Remove a folder. Windows refuses until a dying kernel has let go of it."""
    for _ in range(_ATTEMPTS):
        shutil.rmtree(path, ignore_errors=True)
        if not path.exists():
            return
        time.sleep(0.1)
