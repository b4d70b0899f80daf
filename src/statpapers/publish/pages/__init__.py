"""Reports, the index and the errata page."""
