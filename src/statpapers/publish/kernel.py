"""Starting a kernel of this interpreter, which keeps its files in a scratch folder."""

import math
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty
from typing import Any

import zmq.asyncio
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from traitlets import default

from statpapers.notebook.papers import Paper
from statpapers.publish import forking, scratch

_LOG = "kernel.log"
_LONGEST_SOCKET_FOLDER = 90  # in bytes; macOS allows 103 for a socket's whole path, and Linux 107
_SHORT_FOLDER = "/tmp"
_RETRY_MILLISECONDS = 5
# -P: a reader's own random.py or statistics.py must not shadow the library's.
_COMMAND = (sys.executable, "-P", "-m", "ipykernel_launcher")
_OPTIONS = (
    "--HistoryManager.hist_file=:memory:",
    "--InteractiveShellApp.ignore_cwd=True",
    # At Python's own threshold, the collector takes a seventh of the time that imports need.
    "--InteractiveShellApp.exec_lines=__import__('gc').set_threshold(50_000)",
)


@contextmanager
def manager(
    folder: Path, cwd: Path | None, environment: Mapping[str, str], paper: Paper | None = None
) -> Iterator[type[AsyncKernelManager]]:
    """The class with which papermill starts a kernel for a paper. `environment` is added to our own."""
    with ExitStack() as stack:
        log = stack.enter_context((folder / _LOG).open("wb"))
        connection = {"connection_file": str(folder / "kernel.json"), **_sockets(folder, stack)}
        variables = {**os.environ, **_settings_folders(folder), **environment}

        class Launcher(LocalProvisioner):
            async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
                if paper and (server := forking.server_for(paper)):
                    arguments = cmd[len(_COMMAND) :]
                    if forked := server.fork(paper, arguments, variables, cwd or Path.cwd(), folder / _LOG):
                        self.process, self.pid = forked, forked.pid  # type: ignore[assignment]
                        return self.connection_info
                return await super().launch_kernel(cmd, **options)

        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**(options | connection), client_factory=_Client)
                self.provisioner = Launcher(kernel_spec=self.kernel_spec, parent=self)

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=[*_COMMAND, "-f", "{connection_file}", *_OPTIONS], language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(env=variables, cwd=cwd, stderr=log)
                if process := getattr(self.provisioner, "pid", None):
                    scratch.kernels.add(process)
                    stack.callback(scratch.kernels.discard, process)

        yield OwnKernel


class _Client(AsyncKernelClient):
    """A client that is ready as soon as its kernel is. Jupyter's own adds a third of a second to each run."""

    @default("context")
    def _quick_to_reconnect(self) -> zmq.asyncio.Context:
        self._created_context = True
        context = zmq.asyncio.Context()
        context.setsockopt(zmq.RECONNECT_IVL, _RETRY_MILLISECONDS)
        return context

    async def wait_for_ready(self, timeout: float | None = None) -> None:  # type: ignore[override]
        """Wait until the kernel answers on both channels. papermill passes over what is left on them."""
        deadline = time.monotonic() + (timeout or math.inf)
        while time.monotonic() < deadline:
            self.kernel_info()
            with suppress(Empty):
                await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.05)
                return
            if not await self.is_alive():
                raise RuntimeError("It died before it answered")
        raise RuntimeError(f"It did not answer in {timeout} seconds")


def last_words(folder: Path) -> str:
    """The last line that the kernel wrote to standard error."""
    lines = (folder / _LOG).read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return lines[-1] if lines else ""


def _sockets(folder: Path, stack: ExitStack) -> dict[str, str]:
    """Sockets in a folder of our own, which cannot clash with a parallel run's. Without any, ports serve."""
    if os.name != "posix":
        return {}
    if len(os.fsencode(folder)) > _LONGEST_SOCKET_FOLDER:
        try:
            folder = stack.enter_context(scratch.folder(parent=_SHORT_FOLDER))
        except OSError:
            return {}
    return {"transport": "ipc", "ip": str(folder / "kernel")}


def _settings_folders(folder: Path) -> dict[str, str]:
    """Stand-ins for a read-only home, of which matplotlib would otherwise complain inside the report."""
    if scratch.is_home_writable():
        return {}
    stand_ins = {"MPLCONFIGDIR": folder / "matplotlib", "IPYTHONDIR": folder / "ipython"}
    return {name: str(path) for name, path in stand_ins.items() if name not in os.environ}
