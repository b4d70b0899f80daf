"""Telling that memory ran out, whichever error says so."""

# Under a limit on memory, loading a library or starting a thread fails with an error of its own.
_SIGNS = ("Cannot allocate memory", "failed to map segment", "can't start new thread", "std::bad_alloc")


def ran_out(error_name: str, error_text: str) -> bool:
    """Whether an error, given as text since it may come from a kernel, means a lack of memory."""
    return error_name.endswith("MemoryError") or any(sign in error_text for sign in _SIGNS)


def message(who: str) -> str:
    """What to tell the user."""
    return f"{who} ran out of memory. Close other programs, use fewer rows or columns, or lower --jobs."
