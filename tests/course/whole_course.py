"""Assign a lab, work three handouts in JupyterLab in Chromium with the usual slips, and grade them.

Usage: whole_course.py BIN, where BIN is the folder with the `statpapers` and `jupyter` commands to try.
"""

import csv
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

BIN = Path(sys.argv[1]).absolute()
ROSTER = """Student,ID,SIS User ID,SIS Login ID,Section,Midterm (5)
    Points Possible,,,,,50
"Lee, Ann",7,s7,ann,A,41
"Okafor, Ben",8,s8,ben,A,38
"Roy, Cleo",9,s9,cleo,A,45
"Sato, Dan",10,s10,dan,A,30
"""
PATIENCE = 180_000  # milliseconds
RATIO = 'systematic.design("OSS", 60, 5).mse(my_list) / systematic.design("CMIE", 60, 5).mse(my_list)'


@contextmanager
def jupyterlab(folder, home):
    """A server on this machine only, and the address of a file in it, with {} for its name."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex(16)
    settings = home / "lab" / "user-settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"), str(home))
    options = [
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    server = subprocess.Popen(
        [BIN / "jupyter", "lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", *options],
        cwd=folder,
        env={**os.environ, **folders, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
        stderr=subprocess.DEVNULL,
    )
    try:
        wait_until(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}/doc/tree/{{}}?token={token}"
    finally:
        server.terminate()
        server.wait()


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition):
    for _ in range(PATIENCE // 200):
        if condition():
            return
        time.sleep(0.2)
    sys.exit("JupyterLab did not get there in time.")


class Desk:
    """One student's handout, open in a tab, after Run All."""

    def __init__(self, browser, address, path):
        self.page, self.path = browser.new_page(), path
        self.page.set_default_timeout(PATIENCE)
        self.page.goto(address.format(path.name))
        expect(self.page.get_by_text(re.compile(r"\| Idle"))).to_be_visible()
        self.page.get_by_role("menuitem", name="Run", exact=True).click()
        self.page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        self.sees("Exercise 4: not answered yet")

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_attached()

    def submit(self, number, answer, *, run=True):
        self._write(self._code_cell(number, 0), f"study.submit({number}, answer={answer})", run)
        if run:
            self.sees(f"Exercise {number}: your answer")

    def work(self, number, code, *, run=True):
        self._write(self._code_cell(number, -1), code, run)

    def close_with(self, prose):
        cell = self.page.locator(".jp-MarkdownCell").last
        cell.dblclick()
        self._write(cell, prose, run=True)
        self.page.keyboard.press("Control+s")
        wait_until(lambda: prose in self.path.read_text(encoding="utf-8"))
        self.page.close()

    def by_hand(self):
        """Exercise 1, from the question's words."""
        question = self.page.locator(".jp-MarkdownCell blockquote").first.inner_text()
        units, slope = re.search(r"has (\d+) units, unit u has the value ([\d.]+)u", question).groups()
        return float(slope) ** 2 * ((int(units) / 5) ** 2 - 1) / 12

    def _code_cell(self, number, offset):
        cells = self.page.locator(".jp-CodeCell")
        submitting = cells.filter(has_text=f"study.submit({number},").element_handle()
        return cells.nth(cells.evaluate_all("(cells, cell) => cells.indexOf(cell)", submitting) + offset)

    def _write(self, cell, text, run):
        cell.locator(".cm-content").click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.insert_text(text)
        self.page.keyboard.press("Control+Enter" if run else "Escape")


def ann(desk):
    """She moves the slider, writes a decimal comma, and does not run that cell."""
    shown = desk.page.locator("figure .frame:not([hidden])").first
    before = shown.inner_text()
    desk.page.locator("figure input[type=range]").first.press("ArrowRight")
    expect(shown).not_to_have_text(before, use_inner_text=True)
    desk.submit(1, f"{desk.by_hand():.3f}".replace(".", ","), run=False)
    desk.submit(4, RATIO)
    desk.close_with("Every unit falls on the same weekday.")


def ben(desk):
    """He leaves a right number in his work, and corrects other work without running it."""
    desk.work(1, f"{desk.by_hand():.3f}")
    desk.work(4, "mine = 1 / 7")
    desk.submit(4, "mine")
    desk.work(4, f"mine = {RATIO}", run=False)
    desk.close_with("The weeks repeat.")


def cleo(desk):
    """She hands in text, and a number that is 100 times too large."""
    desk.submit(1, f'"{desk.by_hand():.3f}"')
    desk.submit(4, f"100 * {RATIO}")
    desk.close_with("The step is the period.")


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def main(root):
    def statpapers(*words):
        subprocess.run([BIN / "statpapers", *words], cwd=root, check=True)

    (root / "roster.csv").write_text(ROSTER)
    statpapers("assign", "cmie_systematic", "--roster", "roster.csv", "--out", "lab", "--exercises", "1,4,5")
    students = {
        "cmie_systematic_7.ipynb": ann,
        "cmie_systematic_8.ipynb": ben,
        "cmie_systematic_9.ipynb": cleo,
    }
    room = root / "room"
    room.mkdir()
    for name in students:
        shutil.copy(root / "lab" / "handouts" / name, room)

    expect.set_options(timeout=PATIENCE)
    with jupyterlab(room, root / "jupyter") as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, student in students.items():
            student(Desk(browser, address, room / name))
    seeds = [row["seed"] for row in rows(root / "lab" / "answers.csv")]
    assert not any(seed in (room / name).read_text(encoding="utf-8") for seed in seeds for name in students)

    shutil.make_archive(str(root / "handed_in"), "zip", room)
    statpapers("grade", "lab", "handed_in.zip", "--out", "graded", "--column", "Lab 1")
    graded = root / "graded"
    found = [(row["total"], row["status"]) for row in rows(graded / "grades.csv")]
    assert found == [
        ("3", "to mark: exercise 5"),
        ("", "not run again: exercise 4; no number handed in: exercise 1; to mark: exercise 5"),
        ("1", "to mark: exercise 5"),
        ("", "missing"),
    ], found
    assert "same weekday" in (graded / "index.html").read_text(encoding="utf-8")
    assert "factor of 100" in (graded / "feedback" / "cmie_systematic_9.html").read_text(encoding="utf-8")
    upload = rows(graded / "upload.csv")
    assert "Midterm (5)" not in upload[0] and [row["Lab 1"] for row in upload[1:]] == [""] * 4, upload
    print("The whole course works.")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
