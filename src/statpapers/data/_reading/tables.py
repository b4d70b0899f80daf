"""The table of an open file, by its format. Each library is imported only for its own files."""

from collections.abc import Sequence
from functools import partial

from statpapers.data._reading import delimited, r_files, statistical
from statpapers.data._reading.contents import Contents, loosely
from statpapers.data._reading.decoding import decode
from statpapers.data._reading.layout import find_table
from statpapers.data._reading.options import Options
from statpapers.data._reading.settling import settle, settle_na
from statpapers.data._reading.source import Source
from statpapers.data._reading.stored import contents_from
from statpapers.errors import InputError

LOADERS = {kind: module.variables for module in (r_files, statistical) for kind in module.FORMATS}


def contents_of(source: Source, options: Options, columns: Sequence[str] | None = None) -> Contents:
    if source.format in ("xlsx", "xls", "ods"):
        from statpapers.data._reading.workbooks.reader import read

        return read(source, options)
    if source.format == "map":
        from statpapers.data._reading.map_files import read_features

        return read_features(source, options, need_shapes=False)[0]
    # Two files of one run share --sheet, so a plain file ignores it. In a zip it is a misspelt member.
    if source.format not in r_files.FORMATS and source.choice is not None and "/" in source.name:
        archive, _, member = source.name.partition("/")
        raise InputError(
            f"{archive} holds no '{source.choice}'. Its table is '{member}', so leave out --sheet."
        )
    if source.format == "text":
        return settle(_from_text(source, options))
    variables = LOADERS[source.format](source, partial(_wanted, columns), options.encoding)
    return contents_from(source, variables, options)


def _from_text(source: Source, options: Options) -> Contents:
    text = decode(source.stream.read(), source.name, options.encoding)
    is_na_bare = text.startswith('"') and '"NA"' not in text
    grid, separator = delimited.split(text, source.name, options.decimal)
    del text
    found, _ = find_table(grid, source, "spaced" if separator == " " else "separated", options)
    found.separator = separator
    settle_na(found, is_na_bare=is_na_bare)
    return found


def _wanted(columns: Sequence[str] | None, names: Sequence[str]) -> list[str]:
    """The names that were asked for. If there is none, the first few, for an error to list."""
    if columns is None:
        return list(names)
    asked = set(map(loosely, columns))
    return [name for name in names if loosely(name) in asked] or list(names[:20])
