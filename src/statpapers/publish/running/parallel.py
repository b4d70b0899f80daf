"""Several notebooks at once, where one that fails does not stop the others."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

from statpapers.errors import InputError
from statpapers.methods._threads import cores as cores
from statpapers.publish.running import memory


@dataclass(frozen=True)
class Outcome:
    """What became of one report or one cell of a sweep."""

    name: str
    message: str
    failed: bool = False


def in_parallel(tasks: Mapping[str, Callable[[], str]], jobs: int) -> Iterator[Outcome]:
    """Run each task and yield it as it ends. Threads suffice, since each waits on a kernel process."""
    pool = ThreadPoolExecutor(jobs)
    try:
        names = {pool.submit(task): name for name, task in tasks.items()}
        for future in as_completed(names):
            try:
                yield Outcome(names[future], future.result())
            except InputError as error:
                yield Outcome(names[future], str(error), failed=True)
            except MemoryError:
                yield Outcome(names[future], memory.message("statpapers"), failed=True)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
