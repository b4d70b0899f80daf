"""The files of Stata, SPSS and SAS, through pyreadstat."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd

from statpapers.data._reading.decoding import not_encoded
from statpapers.data._reading.failures import reading
from statpapers.data._reading.limits import check_cells
from statpapers.data._reading.source import Source
from statpapers.data._reading.stored import Choose, Variable, redecoded
from statpapers.errors import InputError

# For each format: pyreadstat's function, and its name in messages.
FORMATS = {
    "stata": ("read_dta", "a Stata file"),
    "sav": ("read_sav", "an SPSS file"),
    "por": ("read_por", "a portable SPSS file"),
    "sas7bdat": ("read_sas7bdat", "a SAS file"),
    "xpt": ("read_xport", "a SAS transport file"),
}
_UNICODE_STATA = b"<stata_dta><header><release>118"


def variables(source: Source, choose: Choose, encoding: str | None) -> dict[str, Variable]:
    """The chosen variables, as codes with their labels."""
    import pyreadstat

    function, kind = FORMATS[source.format]
    is_old_stata = source.format == "stata" and not _is_unicode_stata(source)
    states_no_encoding = is_old_stata or source.format == "xpt"
    options: dict[str, Any] = {}
    if states_no_encoding or (encoding and source.format != "por"):
        options["encoding"] = "ISO-8859-1" if states_no_encoding else encoding
    if source.format == "sav":
        options["user_missing"] = True  # keep the declared codes for now, so that they can be counted

    def read(**more: Any) -> tuple[pd.DataFrame, Any]:
        source.stream.seek(0)
        try:
            return getattr(pyreadstat, function)(source.stream, **options, **more)
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            if isinstance(error, UnicodeDecodeError) or "encoding" in str(error):
                raise not_encoded(source.name, encoding) from None
            raise

    with reading(source.name, kind):
        if source.format == "xpt":
            _require_one_data_set(source)
        _, about = read(metadataonly=True)
        chosen = choose(about.column_names)
        check_cells(source.name, (about.number_rows or 0) * len(chosen))
        found = _readable(read, chosen, source.name)
    if not states_no_encoding:
        return found
    return {name: redecoded(found[name], f"{source.name}, column '{name}',", encoding) for name in found}


def _readable(
    read: Callable[..., tuple[pd.DataFrame, Any]], names: list[str], file: str
) -> dict[str, Variable]:
    """The variables. One with an impossible date fails the whole call, so it is found by halving."""
    try:
        frame, about = read(usecols=names)
    except OverflowError:
        if len(names) == 1:
            fault = InputError(f"{file}, column '{names[0]}': a date lies outside the years 1 to 9999.")
            return {names[0]: Variable(pd.Series(), fault=fault)}
        half = len(names) // 2
        return _readable(read, names[:half], file) | _readable(read, names[half:], file)
    check_cells(file, frame.size)  # a transport file does not state its length
    found = {}
    for name in frame:
        is_single = about.readstat_variable_types[name] == "float"
        values = frame[name].astype("float32") if is_single and frame[name].dtype == float else frame[name]
        declared = [(span["lo"], span["hi"]) for span in about.missing_ranges.get(name, [])]
        found[name] = Variable(values, about.variable_value_labels.get(name, {}), declared)
    return found


def _is_unicode_stata(source: Source) -> bool:
    """Stata has written UTF-8 since release 118 of its format."""
    start = source.stream.read(len(_UNICODE_STATA))
    return start.startswith(b"<") and start >= _UNICODE_STATA


def _require_one_data_set(source: Source) -> None:
    """ReadStat would take the headers of a second data set for more rows of the first."""
    record = 80
    count = 0
    while block := source.stream.read(record * io.DEFAULT_BUFFER_SIZE):
        count += block.count(b"HEADER RECORD*******MEMB")
    if count > 1:
        raise InputError(f"{source.name} holds {count} data sets. Save the one that you need on its own.")
