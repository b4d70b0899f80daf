"""An ordinary kernel of this interpreter, which keeps its files in a scratch folder."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from statpapers.publish.running import scratch

# Sums in one fixed order give equal output whatever the machine's cores or --jobs.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# glibc would give each large array back to the system, and a simulation then waits for the next one's pages.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_LOG = "kernel.log"
_LONGEST_SOCKET_FOLDER = 90  # in bytes; macOS allows 103 for a socket's whole path, and Linux 107
_SHORT_FOLDER = "/tmp"

_LAUNCH = ("-m", "ipykernel_launcher", "-f", "{connection_file}", "--HistoryManager.hist_file=:memory:")
_FOR_A_LESSON = (
    "-P",  # with `ignore_cwd`, a reader's own pandas.py cannot shadow the library
    *_LAUNCH,
    "--InteractiveShellApp.ignore_cwd=True",
    # At Python's own threshold, the collector takes a seventh of the time that imports need.
    "--InteractiveShellApp.exec_lines=__import__('gc').set_threshold(50_000)",
)
_FOR_A_USERS_NOTEBOOK = (
    *_LAUNCH,
    "--InteractiveShellApp.exec_lines="
    "__import__('importlib').import_module('statpapers.publish.running.opened').watch()",
)


@contextmanager
def manager(
    folder: Path, cwd: Path | None, environment: Mapping[str, str], *, is_shipped: bool
) -> Iterator[type[AsyncKernelManager]]:
    """The class with which papermill starts the kernel. `environment` is added to our own."""
    command = [sys.executable, *(_FOR_A_LESSON if is_shipped else _FOR_A_USERS_NOTEBOOK)]
    variables = {**_KEEP_FREED_MEMORY, **os.environ, **ONE_THREAD, **_settings_folders(folder), **environment}
    with ExitStack() as stack:
        log = stack.enter_context((folder / _LOG).open("wb"))
        connection = {"connection_file": str(folder / "kernel.json"), **_sockets(folder, stack)}

        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**(options | connection))

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=command, language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(env=variables, cwd=cwd, stderr=log)
                if process := getattr(self.provisioner, "pid", None):
                    scratch.kernels.add(process)
                    stack.callback(scratch.kernels.discard, process)

        yield OwnKernel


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
