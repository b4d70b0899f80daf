"""Kernels that start with their libraries loaded, because they are forked from one server.

Each is still a process of its own, so no run sees another's state. This is for Linux, since forking is
unsafe on macOS and absent on Windows, and for the shipped papers, since a user's notebook may have to
prepare its imports. Any other kernel starts from nothing, and so does each once the server has failed.
"""

import ast
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from statpapers.notebook.papers import Paper
from statpapers.publish import scratch

# Sums in one fixed order give equal output whatever the machine's cores or --jobs.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_INLINE = "module://matplotlib_inline.backend_inline"  # what a kernel sets before matplotlib is imported
# glibc would give each large array back to the system, and a simulation then waits for the next one's pages.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_in_use: list["Server"] = []


class Server:
    """Our side of `fork_server`, whose process starts with the first order."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._talking = threading.Lock()
        self._closed = False

    def prepare(self, paper: Paper) -> None:
        """Have the paper's libraries imported, without waiting for that."""
        with self._talking, suppress(OSError):
            self._send({"imports": _imports(paper)})

    def fork(
        self, paper: Paper, arguments: Sequence[str], environment: Mapping[str, str], cwd: Path, log: Path
    ) -> "Forked | None":
        """A new kernel with these command-line arguments, or None if the server has failed."""
        kernel = {"arguments": arguments, "environment": environment, "cwd": str(cwd), "log": str(log)}
        with self._talking, suppress(OSError, ValueError):
            process = self._send({"imports": _imports(paper), "kernel": kernel})
            return Forked(int(process.stdout.readline()), process)  # type: ignore[union-attr]
        return None

    def close(self) -> None:
        """End the server, and with it any kernel that still runs."""
        self._closed = True
        if process := self._process:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            with self._talking, suppress(OSError), process:  # this closes its pipes, and waits for it
                scratch.kernels.discard(process.pid)

    def _send(self, order: Mapping[str, Any]) -> "subprocess.Popen[str]":
        if self._closed:
            raise BrokenPipeError
        if self._process is None:
            self._process = _start()
            scratch.kernels.add(self._process.pid)
        print(json.dumps(order), file=self._process.stdin, flush=True)
        return self._process


class Forked:
    """What jupyter_client needs of a `subprocess.Popen`, for a kernel that is the server's child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, server: "subprocess.Popen[str]") -> None:
        self.pid = pid
        self._server = server
        self._ended = False

    def poll(self) -> int | None:
        """None while it runs. Only a parent learns the true exit status, so any other is 1."""
        self.send_signal(0)
        return 1 if self._ended or self._server.poll() is not None else None

    wait = poll  # it is asked for only once the kernel has ended

    def send_signal(self, number: int) -> None:
        if self._ended:
            return
        try:
            os.kill(self.pid, number)
        except ProcessLookupError:
            self._ended = True
        self._ended |= number == signal.SIGKILL


@contextmanager
def shared(first: Paper | None = None) -> Iterator[None]:
    """Within this, the kernels of all threads come from one server where they can.

    The server imports the `first` paper's libraries at once, while the caller imports its own.
    """
    with ExitStack() as stack:
        if not _in_use:
            _in_use.append(stack.enter_context(closing(Server())))
            stack.callback(_in_use.clear)
        if first and (server := server_for(first)):
            server.prepare(first)
        yield


def server_for(paper: Paper) -> Server | None:
    """The server from which this paper's kernel may be forked, if any."""
    can_fork = sys.platform == "linux" and paper.is_shipped and scratch.is_home_writable()
    return next(iter(_in_use), None) if can_fork else None


def _start() -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "statpapers.publish.fork_server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # after a failure, an ordinary kernel meets the same error and reports it
        env={**_KEEP_FREED_MEMORY, "MPLBACKEND": _INLINE, **os.environ, **ONE_THREAD},
        encoding="ascii",
        start_new_session=True,
    )


def _imports(paper: Paper) -> str:
    """The import statements of the set-up cell."""
    try:
        statements = ast.parse("\n".join(paper.tagged("set-up"))).body
    except SyntaxError:  # IPython's own syntax, or a slip that the kernel will report
        return ""
    imports = [statement for statement in statements if isinstance(statement, ast.Import | ast.ImportFrom)]
    return "\n".join(map(ast.unparse, imports))
