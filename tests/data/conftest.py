import io
from pathlib import Path

import pytest

from statpapers.data._reading.shown import write_csv
from statpapers.data.reader import read_table


@pytest.fixture(scope="session")
def cases():
    """The folder of small, made-up files that are easy to misread."""
    return Path(__file__).parents[1] / "cases"


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it as a table."""

    def write_and_read(content, name="mine.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return write_and_read


@pytest.fixture(scope="session")
def shown():
    """A table as `statpapers data show` prints it."""

    def show(table):
        text = io.StringIO()
        write_csv(table._found, text)
        return text.getvalue()

    return show
