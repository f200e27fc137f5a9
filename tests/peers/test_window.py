"""The pattern window, read back from a virtual X server."""

import os
import signal
import struct
import subprocess

import numpy as np
import pytest
from conftest import ROOT, until
from person import attend, replays, usual
from stand_ins import Supply, klein

WINDOW = (ROOT / "profiles/examples/desk.toml").read_text().replace(
    '[patterns]\ndriver = "operator"', '[patterns]\ndriver = "window"\nmonitor = 1'
)


def screen(desk, size="800x480"):
    """Starts a server, and gives a function that reads its pixels as RGB."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-fbdir", desk.folder, "-nolisten", "tcp"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    desk.children.append(server)
    desk.environment["DISPLAY"] = f":{server.stdout.readline().strip()}"
    desk.environment.pop("WAYLAND_DISPLAY", None)

    def pixels():
        dump = (desk.folder / "Xvfb_screen0").read_bytes()
        width, height = struct.unpack_from(">II", dump, 16)
        return np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(height, width, 4)[..., 2::-1]

    return pixels


@pytest.mark.parametrize(("pattern", "colour"), [("gray128", (128, 128, 128)), ("red", (255, 0, 0))])
def test_a_pattern_fills_the_monitor_with_no_cursor(desk, pattern, colour):
    pixels = screen(desk)
    child = desk.start("show", pattern, "--profile", "atm0500m27k")
    until(lambda: (pixels() == colour).all())
    child.terminate()
    assert child.wait() == 0


def nest_wayland(desk):
    """A compositor that fills the X server's screen, and is then the only display."""
    desk.environment |= {"XDG_RUNTIME_DIR": str(desk.folder), "WAYLAND_DISPLAY": "wayland"}
    command = ["weston", "--backend=x11-backend.so", "--use-pixman", "--width=800", "--height=480", "--socket=wayland"]
    desk.children.append(subprocess.Popen([*command, "--shell=kiosk-shell.so"], env=desk.environment))
    until((desk.folder / "wayland").exists)
    del desk.environment["DISPLAY"]


@pytest.mark.parametrize("is_wayland", [False, True])
def test_a_fine_pattern_is_pixel_for_pixel(desk, is_wayland):
    pixels = screen(desk)
    if is_wayland:
        nest_wayland(desk)
    desk.start("show", "dot-inversion", "--profile", "atm0500m27k")

    def alternates():
        shown = pixels()
        return (shown[:, 1:] != shown[:, :-1]).all() and (shown[1:] != shown[:-1]).all()

    until(alternates)


def test_another_size_or_no_display_is_refused(desk):
    screen(desk, "1024x768")
    assert "1024x768" in desk.run("doctor")
    desk.run("show", "white", "--profile", "atm0500m27k", code=2)
    assert "1024x768" in desk.said and "800x480" in desk.said
    del desk.environment["DISPLAY"]
    desk.run("show", "white", "--profile", "atm0500m27k", code=2)


@pytest.mark.parametrize("lost", ["window", "server"])
def test_a_lost_window_leaves_no_verdict(desk, lost):
    screen(desk)
    (desk.folder / "station.toml").write_text(WINDOW)

    def answer(prompt):
        if "Read black" in prompt:
            window = subprocess.check_output(["pgrep", "-P", str(desk.children[1].pid)])
            os.kill(int(window) if lost == "window" else desk.children[0].pid, signal.SIGKILL)
        return usual(prompt)

    assert "module off" in attend(desk, "station.toml", answer, code=3)[1][-1]


def wire_pc(desk):
    pixels, supply = screen(desk), Supply("hmp")
    meter = klein(light=lambda: 1100 if (pixels() == 255).all() else 1)
    station = (ROOT / "profiles/examples/pc.toml").read_text()
    for example, own in [("monitor = 2", "monitor = 1"), ("COM3", meter), ("tcp://192.0.2.10:5025", supply.port)]:
        assert example in station
        station = station.replace(example, own)
    (desk.folder / "station.toml").write_text(station)
    return supply


@pytest.mark.parametrize("killed", ["window", "station"])
def test_a_kill_leaves_the_module_off(desk, killed):
    supply = wire_pc(desk)

    def answer(prompt):
        station = desk.children[1].pid
        if "point 5" in prompt and len(supply.switched) == 2:
            window = int(subprocess.check_output(["pgrep", "-P", str(station), "-f", "show black"]))
            os.kill(window if killed == "window" else station, signal.SIGKILL)
        return usual(prompt)

    attend(desk, "station.toml", answer, code=3 if killed == "window" else -signal.SIGKILL)
    until(lambda: len(supply.switched) == 4)
    assert [switch[:2] for switch in supply.switched[2:]] == [(2, False), (1, False)]


def test_the_pc_example_runs_with_a_window_a_supply_and_a_meter(desk):
    wire_pc(desk)
    record, _ = attend(desk, "station.toml")
    assert next(check["value"] for check in record["checks"] if check["id"] == "contrast") == 1100
    replays(desk)
