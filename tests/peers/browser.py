"""The station's server, and Chromium to look at its pages with."""

import os
import re
import time
from pathlib import Path

from conftest import ROOT, free_port, listens, until
from playwright.sync_api import expect

expect.set_options(timeout=60_000)

AXE = ROOT / "target/node/node_modules/axe-core/axe.min.js"
SCREEN, TABLET = {"width": 1280, "height": 720}, {"width": 820, "height": 1180}


def serve(desk, *more, station="sim", profile="atm0500m27k"):
    port = free_port()
    server = desk.start("serve", "--profile", profile, "--station", station, "--listen", f"127.0.0.1:{port}", *more)
    until(lambda: listens(port))
    return f"http://127.0.0.1:{port}", server


def scan(page, text):
    page.keyboard.type(text + "\n")


def press_keys(page, text, gap_s):
    """Each key carries its own time, so a busy computer does not turn a scanner into a typist."""
    session, start = page.context.new_cdp_session(page), time.time()
    for index, letter in enumerate(text):
        key = {"key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13} if letter == "\n" else {"key": letter, "text": letter}
        session.send("Input.dispatchKeyEvent", {"type": "keyDown", "timestamp": start + index * gap_s, **key})
    page.wait_for_timeout(1000 * (len(text) * gap_s + 0.1))


def read_prompt(page, text):
    """Waits for this question, and until the page takes an answer to it."""
    expect(page.locator("#question")).to_contain_text(text)
    expect(page.locator("#yes")).to_be_enabled()


def look(page, name):
    """At both sizes nothing runs off the side, and axe-core finds nothing serious."""
    page.evaluate(AXE.read_text())
    for size in [TABLET, SCREEN]:
        page.set_viewport_size(size)
        if "NITPICK_SCREENSHOTS" in os.environ:
            page.screenshot(path=Path(os.environ["NITPICK_SCREENSHOTS"]) / f"{name}-{size['width']}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
        found = page.evaluate("axe.run({ iframes: false, resultTypes: ['violations'] })")["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], one["nodes"][0]["html"]) for one in serious] == [], name


def english(text, *names):
    """The words of three letters or more, but for names, commands and keys."""
    text = re.sub(r"`[^`]*`|\S*[_/.=\\][a-zA-Z]\S*|\b[0-9a-f]{32}\b", " ", text)
    words = set(re.findall(r"[A-Za-z]*[a-z]{2}[A-Za-z]*", text))
    return {word for word in words if len(word) > 2} - {"nitpick", "Mura", "Semu", "Cpk", "Duv", "English", "sim", *names}
