"""Checks against programs and data that this project did not write."""

import json
import os
import pty
import shutil
import socket
import subprocess
import threading
import time
import tty
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("NITPICK", str(ROOT / "target" / "debug" / "nitpick"))


class Desk:
    def __init__(self, folder):
        self.folder, self.children, self.said = folder, [], ""
        self.environment = {**os.environ, "NITPICK_STATE": str(folder / "state")}

    def start(self, *words, **more):
        child = subprocess.Popen([BINARY, *map(str, words)], cwd=self.folder, env=self.environment, text=True, **more)
        self.children.append(child)
        return child

    def run(self, *words, code=0, stdin=""):
        child = self.start(*words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, self.said = child.communicate(stdin, timeout=300)
        assert code is None or child.returncode == code, out + self.said
        return out

    def json(self, *words, code=0):
        return json.loads(self.run(*words, "--json", code=code))

    def serve_sim(self, profile, *more):
        self.start(
            "sim", "serve", "--profile", profile, "--write-station", "bench.toml", "--state", "state.json", *more
        )
        until((self.folder / "bench.toml").exists)
        return (self.folder / "bench.toml").read_text()


def until(holds):
    deadline = time.monotonic() + 90
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def instrument(answer):
    """A pseudo-terminal whose far end passes each line to `answer`."""
    master, port = pty.openpty()
    tty.setraw(port)

    def attend():
        with os.fdopen(master, "rb", buffering=0) as lines:
            for line in lines:
                os.write(master, (answer(line.decode().strip()) + "\r\n").encode())

    threading.Thread(target=attend, daemon=True).start()
    return os.ttyname(port)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    for child in reversed(desk.children):
        child.terminate()
        child.wait()


@pytest.fixture
def data():
    """Other people's measurements, which may not be copied into this project."""
    if "NITPICK_DATA" not in os.environ:
        pytest.skip("NITPICK_DATA is not set")
    return Path(os.environ["NITPICK_DATA"])


@pytest.fixture
def page():
    # Imported here, so that the tests that open no browser need no Playwright.
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 720}, has_touch=True)
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors
