"""Published statistics papers, re-run as lessons, each with a verdict on its paper."""

from typing import TYPE_CHECKING, Any

from statpapers.errors import InputError

if TYPE_CHECKING:
    from statpapers.publish.running.result import run

__all__ = ["InputError", "__version__", "run"]
__version__ = "0.2.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use, since every kernel and every command imports this package.
    if name != "run":
        raise AttributeError(name)
    from statpapers.publish.running.result import run

    return run
