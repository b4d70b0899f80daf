"""The provider, on a made-up file in the published one's layout."""

import dataclasses
import hashlib

import pytest

from statpapers import InputError
from statpapers.data import catalogue
from statpapers.data._sources import harris_boyd

MADE_UP = b"ALT\tAST\tBUN\tSCR\tUA\r1\t2\t3\t0.4\t0.5\r6\t7\t8\t0.9\t1.0"


@pytest.fixture(autouse=True)
def made_up_pin(tmp_path, monkeypatch):
    monkeypatch.setenv("STATPAPERS_CACHE", str(tmp_path / "cache"))
    pin = dataclasses.replace(
        harris_boyd.pinned("harris-boyd")["students"], sha256=hashlib.sha256(MADE_UP).hexdigest()
    )
    monkeypatch.setattr(harris_boyd, "pinned", lambda name: {"students": pin})


@pytest.mark.parametrize("name", ["kidney.txt", "harris_boyd_kidney.txt"])
def test_a_folder_may_hold_the_file_under_either_name(tmp_path, name):
    (tmp_path / name).write_bytes(MADE_UP)
    catalogue.dataset("harris-boyd").get(str(tmp_path))
    table = catalogue.locate("harris-boyd")[0].read_text()
    assert table == "alt_u_l,ast_u_l,bun,scr,ua\n1,2,3,0.4,0.5\n6,7,8,0.9,1.0\n"


def test_another_version_is_not_kept(tmp_path):
    (tmp_path / "harris_boyd_kidney.txt").write_bytes(MADE_UP + b"1")
    with pytest.raises(InputError, match="damaged or another version"):
        harris_boyd.get(str(tmp_path))
    with pytest.raises(InputError, match="Run: statpapers data get harris-boyd"):
        catalogue.locate("harris-boyd")


def test_a_folder_without_the_file_says_where_it_is(tmp_path):
    with pytest.raises(InputError, match="has no file 'kidney.txt'. It is at https://.*/kidney.txt"):
        harris_boyd.get(str(tmp_path))
