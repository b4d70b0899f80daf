"""Published statistics papers, re-run as lessons, each with a verdict on its paper."""

from statpapers.errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.2.0"
