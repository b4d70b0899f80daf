"""The download runs against a server on loopback only, with made-up files."""

import hashlib
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pandas as pd
import pytest

from statpapers import InputError, locations
from statpapers.data import catalogue, india
from statpapers.data._sources import download, names

OUTSIDE = locations.ROOT.parent / "shared" / "data" / "india"
CONTENT = b"district,cases\n" * 500
FILE = download.PinnedFile(
    "owner/repo", "0" * 40, "a folder/a file.csv", hashlib.sha256(CONTENT).hexdigest(), ""
)


@pytest.fixture(autouse=True)
def closed_port(monkeypatch, tmp_path):
    """An address that refuses connections. It also replaces GitHub's, so that no test can reach that."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        monkeypatch.setattr(download, "_GITHUB", address)
        monkeypatch.setenv("STATPAPERS_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield address


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(unquote(self.path))
        body = self.server.content(unquote(self.path))
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut_at])

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.status, served.cut_at, served.content = [], 200, None, lambda path: CONTENT
        served.address = f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


def test_a_file_is_fetched_once_at_its_commit_and_again_if_damaged(server, monkeypatch, tmp_path):
    monkeypatch.setattr(download, "_GITHUB", server.address)
    for _ in range(2):
        assert download.fetch(FILE, tmp_path).read_bytes() == CONTENT
    assert server.asked == [f"/owner/repo/{'0' * 40}/a folder/a file.csv"]
    (tmp_path / "a file.csv").write_bytes(b"damaged")
    assert download.fetch(FILE, tmp_path, f"{server.address}/mirror/").read_bytes() == CONTENT
    assert server.asked[1:] == ["/mirror/a file.csv"]


@pytest.mark.parametrize(
    ("fault", "value", "message"),
    [
        ("cut_at", 1000, "connection was cut"),
        ("content", lambda path: CONTENT.upper(), f"hash [0-9a-f]{{64}}, not {FILE.sha256}"),
        ("status", 404, "answered 404"),
    ],
    ids=["cut", "wrong hash", "absent"],
)
def test_a_failed_download_leaves_nothing_and_can_be_repeated(fault, value, message, server, tmp_path):
    sound = getattr(server, fault)
    setattr(server, fault, value)
    with pytest.raises(InputError, match=message):
        download.fetch(FILE, tmp_path, server.address)
    assert not list(tmp_path.iterdir())
    setattr(server, fault, sound)
    assert download.fetch(FILE, tmp_path, server.address).read_bytes() == CONTENT


def test_a_silent_server_is_given_up(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "_SILENCE_SECONDS", 0.05)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(InputError, match="stopped answering"),
    ):
        download.fetch(FILE, tmp_path, f"http://127.0.0.1:{silent.getsockname()[1]}")


def test_offline_it_says_what_to_do(command, closed_port):
    with pytest.raises(InputError, match="may be offline.*--from"):
        india.get()
    done = command("data", "get", "india-covid", "--from", closed_port)
    assert done.returncode == 1 and "may be offline" in done.stderr
    with pytest.raises(InputError, match="statpapers data get india-covid"):
        catalogue.locate("india-covid")


def test_a_folder_must_hold_the_right_files(tmp_path):
    with pytest.raises(InputError, match="neither a folder nor"):
        india.get(str(tmp_path / "nowhere"))
    with pytest.raises(InputError, match="has no file 'data-2020-12-31.min.json'"):
        india.get(str(tmp_path))
    (tmp_path / "data-2020-12-31.min.json").write_text("{}")
    with pytest.raises(InputError, match="SHA-256"):
        india.get(str(tmp_path))
    assert not india.path().exists()


def test_the_providers_import_nothing_heavy():
    code = (
        "import sys; from statpapers.data import india, tokyo; india.path(); assert tokyo.path().is_file();"
        "assert not {'numpy', 'pandas', 'libpysal', 'pooch', 'requests'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_names_pair_only_where_it_is_clear():
    theirs = ["Leh (Ladakh)", "Lahul & Spiti", "North Garo Hills", "Rampura", "Rampuri"]
    ours = ["Leh", "Lahaul and Spiti", "South Garo Hills", "Rampur"]
    assert names.match(ours, theirs, {}) == {"Leh": theirs[0], "Lahaul and Spiti": theirs[1]}


def test_a_district_that_a_source_lacks_is_kept_and_reported():
    from collections import defaultdict

    from statpapers.data._sources.india_rebuild import _covariates

    survey = pd.DataFrame({"V1": [20.0, 30.0], "state": "S"}, ["Oldtown", "Elsewhere"])
    census = pd.DataFrame(
        [
            [1, "DISTRICT", "Oldtown ", "Total", 1000, 10],
            [1, "DISTRICT", "Oldtown", "Urban", 250, 1],
            [1, "SUB-DISTRICT", "Newtown", "Total", 300, 3],
        ],
        columns=["District Code", "Category", "Name", "Residence", "Population (Person)", "Area"],
    )
    log = defaultdict(list)
    covariates = _covariates(["Oldtown", "Newtown", "Mystery"], survey, census, log)
    assert covariates.loc["Newtown"].tolist() == [20, 100, 25]
    assert covariates.loc["Mystery"].isna().all()
    reported = [place for places in log.values() for place in places]
    assert sorted(reported) == ["Elsewhere", "Mystery", "Mystery", "Newtown (Oldtown)", "Newtown (Oldtown)"]


@pytest.mark.skipif(not OUTSIDE.is_dir(), reason="the India files, which may not be shipped, are not here")
def test_the_rebuild_from_a_mirror_agrees_with_an_independent_one(server):
    server.content = lambda path: (OUTSIDE / "upstream" / path[1:]).read_bytes()
    notes = " ".join(india.get(server.address))
    assert "629 districts with 15 covariates: 31,169,346 cases and 415,584 deaths" in notes
    assert "Mirpur" in notes and "Unmatched" not in notes
    ours = pd.read_csv(india.path(), index_col=["state", "district"])
    expected = pd.read_csv(OUTSIDE / "expected_districts.csv", index_col=["state", "district"])
    items = ["blood_sugar_women", "hypertension_men", "tobacco_women"]
    assert ours[items].corrwith(ours[["V16", "V15", "V10"]].set_axis(items, axis=1)).between(0.8, 0.999).all()
    ours = ours.drop(columns=items)
    pd.testing.assert_frame_equal(ours, expected.loc[ours.index, ours.columns], rtol=0, atol=0.051)
    assert [shape.centroid.x for shape in india.shapes()] == pytest.approx(ours.lon.tolist(), abs=1e-3)
