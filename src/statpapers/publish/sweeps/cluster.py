"""Running the cells of a sweep on an existing Dask cluster."""

import asyncio
import logging
import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from statpapers.errors import InputError, require
from statpapers.publish.running import sources
from statpapers.publish.sweeps.sweep_cell import Attachment, Finished, Order, run_on_copies

_WAIT_SECONDS = 10
_RESTART_SECONDS = 30  # how long a cluster may be without workers, as while one restarts
_POLL_SECONDS = 1


class Cluster:
    """A connection to a scheduler. Inputs go out once each, and outputs come back as bytes."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. In the checkout, run: pip install ".[dask]"') from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", message="Sending large graph")  # see _send
        try:
            self._client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            self.close()
            raise InputError(f"The Dask scheduler at {address} has no workers.") from None
        self._address = address
        self._deserted_since: float | None = None
        self.slots: int = sum(self._client.nthreads().values())
        self._sent: dict[Attachment, Any] = {}
        self._sending = threading.Lock()

    def packages(self) -> list[str]:
        """A digest of the installed packages, for each kind of worker."""
        try:
            return sorted(set(self._client.run(sources.of_packages).values()))
        except Exception as error:
            raise self._failure(error) from None

    def run_cell(self, order: Order, attachments: Mapping[str, Attachment]) -> Finished:
        """Run a cell on some worker. If that worker is lost, the scheduler gives the cell to another."""
        from distributed import KilledWorker

        try:
            self._require_workers()
            sent = {parameter: self._send(attachment) for parameter, attachment in attachments.items()}
            return self._wait_for(self._client.submit(partial(_run_on_worker, order), sent, pure=False))
        except InputError:
            raise
        except KilledWorker:
            raise InputError("Each worker that tried this run died. It may need more memory.") from None
        except (Exception, asyncio.CancelledError) as error:  # fails this cell alone
            raise self._failure(error) from None

    def close(self) -> None:
        self._client.close()

    def _failure(self, error: BaseException) -> InputError:
        return InputError(
            f"The cluster failed with {type(error).__name__}: {error}. Check that the scheduler at "
            f"{self._address} still runs, and that it and every worker have this version of statpapers."
        )

    def _send(self, attachment: Attachment) -> Any:
        """Send an input once, as a task: the scheduler can repeat that, while scattered data are lost."""
        with self._sending:
            if attachment not in self._sent:
                self._sent[attachment] = self._client.submit(_hold, attachment, pure=False)
            return self._sent[attachment]

    def _wait_for(self, future: Any) -> Finished:
        """A task's result. Dask itself would wait for ever on a cluster that has lost its last worker."""
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=_POLL_SECONDS)
            if not future.done():
                self._require_workers()
        return future.result()

    def _require_workers(self) -> None:
        """Give up once the cluster has been without workers for a while."""
        if self._client.nthreads():
            self._deserted_since = None
            return
        since = self._deserted_since = self._deserted_since or time.monotonic()
        require(
            time.monotonic() - since < _RESTART_SECONDS,
            f"The Dask scheduler at {self._address} has no workers left. "
            "Start one, and repeat the command to resume.",
        )


def _hold(attachment: Attachment) -> Attachment:
    """The task whose result is an input."""
    return attachment


def _run_on_worker(order: Order, attachments: Mapping[str, Attachment]) -> Finished:
    """Run a cell under the worker's own folder, which Dask clears even after the worker was killed."""
    from distributed import get_worker

    return run_on_copies(order, attachments, get_worker().local_directory)
