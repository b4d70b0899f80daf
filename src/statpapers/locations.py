"""Where the notebooks and data lie: inside an installed package, or in the checkout around it."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (_PACKAGE / "shipped").is_dir()
ROOT = _PACKAGE.parents[1] if IN_CHECKOUT else _PACKAGE / "shipped"
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
REPORTS = ROOT / "reports"


def cache() -> Path:
    """The folder for downloads and slow steps: STATPAPERS_CACHE, or else the user's cache folder."""
    if chosen := os.environ.get("STATPAPERS_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "statpapers"
