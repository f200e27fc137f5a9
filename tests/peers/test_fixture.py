"""The fixture, with pymodbus as its relay board."""

import asyncio
import json
import re
import subprocess
import threading
import time

import pytest
from browser import look, scan, serve
from conftest import free_port, listens, until
from playwright.sync_api import expect
from pymodbus import FramerType
from pymodbus.datastore import ModbusDeviceContext, ModbusSequentialDataBlock, ModbusServerContext
from pymodbus.server import StartAsyncTcpServer

CLOSED, PRESENT, START, ABORT, ARRIVED = 1, 2, 3, 4, 5
CYLINDER, PASS, FAIL = 4, 5, 6
FIXTURE = """
[fixture]
closed = { input = 1 }
present = { input = 2 }
start = { input = 3 }
abort = { input = 4 }
pass = { channel = 5 }
fail = { channel = 6 }
"""
ACTUATOR = """load = [{ channel = 4, on = true, until = { input = 5 }, timeout_s = 1 }]
unload = [{ channel = 4, on = false, until = { input = 5, inverted = true }, timeout_s = 1 }]
"""
FILES = ["--profile", "p.toml", "--station", "s.toml"]


class Inputs(ModbusSequentialDataBlock):
    reads = 0

    def getValues(self, address, count=1):
        self.reads += 1
        return super().getValues(address, count)


class Coils(ModbusSequentialDataBlock):
    def setValues(self, address, values):
        self.hear(address, values[0])
        return super().setValues(address, values)


class Bench:
    def __init__(self, desk, keys="", warm_up_s=0):
        self.desk, self.inputs, self.coils = desk, Inputs(1, [False] * 8), Coils(1, [False] * 8)
        self.coils.hear, self.moves, self.is_stuck = self.hear, [], False
        blocks = ModbusDeviceContext(di=self.inputs, co=self.coils, hr=ModbusSequentialDataBlock(1, [0] * 0x8000 + [200]))
        port = free_port()
        server = StartAsyncTcpServer(ModbusServerContext(devices=blocks, single=True), address=("127.0.0.1", port), framer=FramerType.RTU)
        threading.Thread(target=asyncio.run, args=(server,), daemon=True).start()
        until(lambda: listens(port))
        station = desk.serve_sim("atm0500m27k", "--sim-patterns", "gecs", "--sim-meter", "ca410", "--sim-no-camera")
        station = re.sub(r'(\[relays\]\nport = )".*"', rf'\1"tcp://127.0.0.1:{port}"', station)
        (desk.folder / "s.toml").write_text(station + FIXTURE + keys)
        plan = f"plans.line = {{ measure = ['luminance', 'contrast'], warm_up = 'fixed', warm_up_s = {warm_up_s} }}"
        (desk.folder / "p.toml").write_text(f"extends = 'atm0500m27k'\ngrades.A.limits.contrast.min = 801\n{plan}")

    def hear(self, channel, on):
        if channel == CYLINDER:
            self.moves.append((on, self.state()["powered"]))
            self.inputs.setValues(ARRIVED, [on and not self.is_stuck])

    def state(self):
        return json.loads((self.desk.folder / "state.json").read_text())

    def set(self, contact, *states, reads=6):
        """Each state lasts for so many of the station's readings, or for a second if it takes none."""
        for state in states:
            self.inputs.setValues(contact, [state])
            enough, deadline = self.inputs.reads + reads, time.monotonic() + 1
            while self.inputs.reads < enough and time.monotonic() < deadline:
                time.sleep(0.001)

    def lamps(self):
        return [bool(self.coils.getValues(lamp, 1)[0]) for lamp in (PASS, FAIL)]

    def start_line(self):
        self.line = self.desk.start("line", *FILES, "--json", stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def name(self, serial):
        print(serial, file=self.line.stdin, flush=True)

    def says(self, text):
        assert any(text in line for line in self.line.stderr)

    def record(self):
        return json.loads(self.line.stdout.readline())


def test_a_unit_starts_at_a_new_press_and_one_module_passes_under_one_serial(desk):
    bench = Bench(desk)
    bench.coils.setValues(PASS, [True])
    bench.inputs.setValues(START, [True])
    bench.start_line()
    bench.name("A")
    bench.says("Put the module in")
    assert bench.lamps() == [False, False]
    bench.set(PRESENT, True)
    bench.says("Close the fixture")
    bench.set(CLOSED, True, False, True, False, True, reads=1)
    bench.says("Press start")
    # Held down since before, and then a spike of one reading.
    bench.set(START, True, False)
    bench.set(START, True, False, reads=1)
    bench.set(START, False)
    assert not list(desk.folder.glob("out/*/*/run.jsonl"))
    bench.set(START, True, False)
    assert bench.record()["verdict"] == "pass" and bench.lamps() == [True, False]

    bench.name("B")
    bench.says("Take A out")
    bench.set(PRESENT, False, True, False, True, reads=1)
    bench.set(START, False, True, False)
    assert bench.state()["power_downs"] == 1 and not bench.state()["powered"]
    bench.set(PRESENT, False, True, reads=30)
    bench.says("Press start")
    bench.set(START, False, True, False)
    assert bench.record()["serial"] == "B"
    desk.run("replay", "--wire", "out")


@pytest.mark.parametrize(("contact", "state", "verdict"), [(CLOSED, False, "incomplete"), (PRESENT, False, "incomplete"), (ABORT, True, "aborted")])
def test_an_open_fixture_gets_no_power_and_no_verdict(desk, contact, state, verdict):
    bench = Bench(desk, warm_up_s=60)
    bench.inputs.setValues(CLOSED, [True, True])
    bench.inputs.setValues(contact, [state])
    assert desk.json("run", *FILES, "--serial", "A", code=None)["verdict"] == verdict
    assert bench.state()["power_downs"] == 0
    bench.inputs.setValues(contact, [not state])
    run = desk.start("run", *FILES, "--serial", "A", "--json", stdout=subprocess.PIPE)
    until(lambda: bench.state()["powered"])
    bench.inputs.setValues(contact, [state])
    assert json.loads(run.communicate(timeout=50)[0])["verdict"] == verdict
    assert not bench.state()["powered"] and bench.lamps() == [False, False]


def test_a_cylinder_moves_only_without_power_and_one_that_never_arrives_is_the_station_s_fault(desk):
    bench = Bench(desk, ACTUATOR)
    bench.inputs.setValues(CLOSED, [True, True])
    desk.run("run", *FILES, "--serial", "A")
    assert bench.moves == [(True, False), (False, False)]
    bench.is_stuck = True
    record = desk.json("run", *FILES, "--serial", "B", code=3)
    assert "fixture.load, step 1: input 5 did not come" in record["reason"] and bench.state()["power_downs"] == 1


def test_the_tile_says_what_the_fixture_needs_and_then_the_grade(desk, page):
    bench = Bench(desk)
    page.goto(serve(desk, station="s.toml", profile="p.toml")[0])
    expect(page.locator("#verdict")).to_have_text("READY")
    for serial in ["WRONG", "A"]:
        scan(page, serial)
        expect(page.locator("#unit")).to_have_text(serial)
        expect(page.locator("#detail")).to_have_text("Put the module in.")
    look(page, "waiting")
    bench.inputs.setValues(CLOSED, [True, True])
    for marks in ["grade A", "grade A · try 2"]:
        expect(page.locator("#detail")).to_have_text("Press start.")
        bench.set(START, False, True, False)
        expect(page.locator("#marks")).to_have_text(marks)
        look(page, "graded")
        scan(page, "A")


def test_a_finding_is_overruled_beside_its_crop(desk, page):
    (desk.folder / "p.toml").write_text("extends = 'atm0500m27k'\ndefects.bright-dots.max = 0")
    page.goto(serve(desk, "--sim-fault", "bright-dots", profile="p.toml")[0])
    expect(page.locator("#verdict")).to_have_text("READY")
    scan(page, "A")
    page.locator("#review").click()
    expect(page.locator("#findings .fail").first).to_be_visible()
    for box in page.locator("#findings .fail input").all():
        box.check()
    page.fill("#reviewer", "QA-3")
    page.fill("#reason", "wiped off")
    until(lambda: page.locator("#findings img").first.evaluate("image => image.naturalWidth"))
    look(page, "review")
    page.locator("#file-review").dblclick()
    expect(page.locator("#reviewed")).to_contain_text("PASS")
    page.get_by_role("link", name="Operator").click()
    expect(page.locator("#marks")).to_have_text("reviewed by QA-3")
    assert len(list(desk.folder.glob("out/*/*/run.jsonl"))) == 2
