"""The process that imports the libraries once, and then forks a kernel for each order. See `forking`.

An order is a line of JSON on standard input. One that asks for a kernel is answered with its process id.
"""

import gc
import json
import os
import signal
import sys
from typing import Any

_ALWAYS = """
import ipykernel.debugger
import ipykernel.kernelapp
import matplotlib.backends.backend_agg
import statpapers.notebook.study
"""


def _serve() -> dict[str, Any] | None:
    """Follow orders until there are no more. In each forked child, return with the kernel to become."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # a kernel that has ended leaves no zombie
    with open(os.dup(sys.stdout.fileno()), "w", encoding="ascii") as answers:
        _redirect(sys.stdout.fileno(), os.devnull, os.O_WRONLY)
        for line in sys.stdin:
            order = json.loads(line)
            exec(_ALWAYS + order["imports"], {})
            if "kernel" not in order:
                continue
            gc.freeze()  # a child that looked through the libraries for garbage would copy their pages
            child = os.fork()
            if child == 0:
                return order["kernel"]
            print(child, file=answers, flush=True)
    return None


def _become_kernel(arguments: list[str], environment: dict[str, str], cwd: str, log: str) -> None:
    import numpy as np
    import pandas as pd
    from ipykernel.kernelapp import IPKernelApp

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _redirect(sys.stdin.fileno(), os.devnull, os.O_RDONLY)
    _redirect(sys.stderr.fileno(), log, os.O_WRONLY | os.O_APPEND)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    np.random.seed()  # noqa: NPY002  (or else all kernels would share NumPy's unseeded numbers)
    pd.set_option("display.max_columns", 20)  # what pandas chooses when it is imported in a kernel
    gc.enable()
    IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())


def _redirect(descriptor: int, path: str, flags: int) -> None:
    opened = os.open(path, flags)
    os.dup2(opened, descriptor)
    os.close(opened)


if __name__ == "__main__":
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # each kernel would load it, and never debug
    gc.disable()  # imports leave next to no garbage
    if kernel := _serve():
        _become_kernel(**kernel)
