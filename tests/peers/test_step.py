"""The engineer's prompt, from a pipe and in a pseudo-terminal."""

import json
import os
import pty
import signal
import threading

import pytest
from conftest import BINARY, until

BENCH = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera"]


def test_a_whole_plan_stepped_through_passes_as_a_manual_run_and_replays(desk):
    record = json.loads(desk.run("step", *BENCH, "--json", stdin="next 2\nrun\n"))
    assert (record["verdict"], record["kind"]) == ("pass", "manual")
    desk.run("replay", "out")
    assert desk.json("stats", "--simulated")["runs"] == 0


@pytest.mark.parametrize(
    "script", ["skip\nrun\n", "power on\nset VDD 3.1\nrun\n", "power on\nset VDD 9\n", "run\nmesure\n"]
)
def test_a_skip_a_changed_rail_or_a_mistake_cannot_pass(desk, script):
    record = json.loads(desk.run("step", *BENCH, "--json", stdin=script, code=3))
    assert record["verdict"] in ("incomplete", "error")


@pytest.mark.parametrize(("line_end", "encoding"), [("\r\n", "utf-8-sig"), ("\r", "utf-8"), ("\r\n", "utf-16")])
def test_a_script_reads_the_same_however_it_was_saved(desk, line_end, encoding):
    (desk.folder / "script").write_bytes(line_end.join(["next 2", "run", ""]).encode(encoding))
    assert desk.json("step", "script", *BENCH)["verdict"] == "pass"


def test_the_prompt_completes_suggests_stops_an_action_and_powers_down(desk):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    child, terminal = pty.fork()
    if child == 0:
        os.chdir(desk.folder)
        words = [BINARY, "step", "--profile", "atm0500m27k", "--station", "bench.toml"]
        os.execve(BINARY, words, {**desk.environment, "TERM": "xterm"})
    screen = bytearray()

    def watch():
        try:
            while chunk := os.read(terminal, 4096):
                screen.extend(chunk)
        except OSError:
            pass

    def at_prompt():
        # The line editor turns bracketed paste on when it is ready for keys.
        return screen.rfind(b"\x1b[?2004h") > screen.rfind(b"\x1b[?2004l")

    def press(keys, shown):
        screen.clear()
        os.write(terminal, keys.encode())
        until(lambda: shown.encode() in screen)

    threading.Thread(target=watch, daemon=True).start()
    try:
        for keys, shown in [
            ("pow\t on\r", "VLED on"),
            ("mesure\r", "did you mean `measure`"),
            ("pattern white\r", "\n"),
            ("move 5\r", "\n"),
            ("measure\r", "(≥ 1000)"),
            ("\x1b[A\r", "white at point 5"),
        ]:
            until(at_prompt)
            press(keys, shown)
        until(at_prompt)
        press("watch\r", "cd/m²")
        os.write(terminal, b"\x03")
        until(at_prompt)
        assert b"VDD off" not in screen
        press("\x04", "VDD off")
    except BaseException:
        os.kill(child, signal.SIGTERM)
        print(screen.decode(errors="replace"))
        raise
    finally:
        os.waitpid(child, 0)
    desk.run("replay", "out")
