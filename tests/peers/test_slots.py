"""Two slots in real time, on served simulators."""

import json
import subprocess

import pytest
from conftest import free_port, listens, until
from pymodbus.client import ModbusTcpClient

LINE = ["line", "--profile", "p.toml", "--station", "bench.toml", "--json"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


def serve_pair(desk, *more):
    (desk.folder / "p.toml").write_text(
        'extends = "atm0500m27k"\nplans.line = { warm_up = "fixed", warm_up_s = 2, measure = ["rails", "luminance"] }'
    )
    desk.serve_sim("p.toml", "--sim-no-camera", "--sim-meter", "ca410", "--sim-slots", 2, *more)


def state(desk):
    return json.loads((desk.folder / "state.json").read_text())


@pytest.mark.parametrize("optics", [[], ["--sim-shared-optics"]])
def test_a_kill_powers_both_down_and_both_then_pass(desk, optics):
    serve_pair(desk, *optics)
    line = desk.start(*LINE, **PIPES)
    print("A\nB", file=line.stdin, flush=True)
    until(lambda: all("BL_EN" in slot["on"] for slot in state(desk)["slots"]))
    line.kill()
    until(lambda: not state(desk)["powered"])
    until(lambda: sum('"aborted"' in log.read_text() for log in desk.folder.glob("out/*/*/run.jsonl")) == 2)
    records = [json.loads(record) for record in desk.run(*LINE, stdin="C\nD\n").splitlines()]
    assert sorted((r["slot"], r["serial"], r["verdict"]) for r in records) == [(1, "C", "pass"), (2, "D", "pass")]
    assert state(desk)["violations"] == []


def test_each_slot_has_its_own_registers(desk):
    serve_pair(desk)
    port = free_port()
    line = desk.start(*LINE, "--plc", f"127.0.0.1:{port}", **PIPES)
    until(lambda: listens(port))
    with ModbusTcpClient("127.0.0.1", port=port) as plc:
        until(lambda: plc.read_holding_registers(102).registers == [1])
        plc.write_registers(116, [0x4142])
        plc.write_register(100, 7)
        record = json.loads(line.stdout.readline())
        assert (record["serial"], record["slot"]) == ("AB", 2)
        assert plc.read_holding_registers(100, count=5).registers == [7, 7, 1, 0, 1]
        assert plc.read_holding_registers(0, count=5).registers == [0, 0, 1, 0, 0]
        assert plc.read_holding_registers(200).isError()
