"""The line, its figures and its exports, against pymodbus, numpy and openpyxl."""

import csv
import json
import os
import pty
import shutil
import sqlite3
import subprocess
import tty
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from conftest import ROOT, free_port, listens, until
from pymodbus.client import ModbusTcpClient

BENCH = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera"]


def line(desk, serials, *more, code=0):
    out = desk.run("line", *BENCH, "--json", *more, stdin="".join(f"{serial}\n" for serial in serials), code=code)
    return [json.loads(record) for record in out.splitlines()]


def test_yield_and_capability_agree_with_numpy_and_survive_a_rebuild(desk):
    records = line(desk, [*"ABCDEFG", "C"], "--lot", "L", "--sim-fault", "dim", "--sim-every", "3")
    assert desk.json("stats")["runs"] == 0
    stats = desk.json("stats", "--simulated", "--lot", "L")
    assert (stats["runs"], stats["units"]) == (8, 7)
    assert stats["takt_s"] > 9 * 0.5, "nine points on a BM-7"
    assert (stats["first_pass_yield"], stats["final_yield"]) == pytest.approx((500 / 7, 600 / 7))
    white = next(one for one in stats["characteristics"] if one["check"] == "white-x")
    values = [check["value"] for record in records for check in record["checks"] if check["id"] == "white-x"]
    values = np.array(values[: white["count"]])
    sigma = np.abs(np.diff(values)).mean() / 1.128
    assert white["deviation"] == pytest.approx(values.std(ddof=1))
    assert white["cp"] == pytest.approx((0.36 - 0.26) / (6 * sigma))
    assert white["cpk"] == pytest.approx(min(0.36 - values.mean(), values.mean() - 0.26) / (3 * sigma))
    desk.run("index", "--rebuild")
    assert desk.json("stats", "--simulated", "--lot", "L")["pareto"] == stats["pareto"]
    lot = desk.json("lot", "judge", "--profile", "atm0500m27k", "--size", 7, "--lot", "L", "--simulated", code=1)
    assert (lot["decision"], lot["classes"][0]["tested"]) == ("reject", 7)


def test_a_run_of_the_same_failure_halts_the_line(desk):
    assert len(line(desk, "ABCDE", "--sim-fault", "dim", "--halt-after-failures", 2, code=3)) == 2


def test_a_run_of_station_errors_halts_the_line_and_blames_no_module(desk):
    assert [record["verdict"] for record in line(desk, "ABCDE", "--sim-fault", "dead-meter", code=3)] == ["error"] * 3
    assert "halted: 3 units in a row gave no verdict" in desk.said
    stats = desk.json("stats", "--simulated")
    assert (stats["errors"], stats["units"]) == (3, 0)


def test_a_process_that_shifts_raises_a_drift_alarm(desk):
    line(desk, range(50))
    line(desk, ["dim"], "--sim-fault", "dim")
    luminance = next(one for one in desk.json("stats", "--simulated")["characteristics"] if one["check"] == "luminance")
    assert luminance["alarms"][-1] == {"unit": 51, "rule": "beyond the control limits"}
    assert "unit 51: beyond the control limits" in desk.run("stats", "--simulated")


def test_a_serial_scanner_feeds_the_line_and_a_bad_scan_is_refused(desk):
    (desk.folder / "buyer.toml").write_text('extends = "atm0500m27k"\nserial_pattern = "A[0-9]+"')
    scanner, port = pty.openpty()
    tty.setraw(port)
    words = ["line", "--profile", "buyer.toml", *BENCH[2:], "--json", "--scanner", os.ttyname(port)]
    station = desk.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert station.stderr.readline() == "ready\n"
    for scans, serial in [(b"A1\r\n", "A1"), (b"wrong\rA2\r", "A2")]:
        os.write(scanner, scans)
        assert json.loads(station.stdout.readline())["serial"] == serial
    assert station.stderr.readline().startswith("refused wrong")


def test_a_label_that_is_read_twice_does_not_name_the_plc_s_next_unit(desk):
    scanner, tty_port = pty.openpty()
    tty.setraw(tty_port)
    port = free_port()
    desk.serve_sim("atm0500m27k", "--sim-meter", "ca410")
    (desk.folder / "p.toml").write_text("extends = 'atm0500m27k'\nplans.line.measure = ['luminance']")
    words = ["--profile", "p.toml", "--station", "bench.toml", "--scanner", os.ttyname(tty_port)]
    desk.start("line", *words, "--plc", f"127.0.0.1:{port}")
    until(lambda: listens(port))
    with ModbusTcpClient("127.0.0.1", port=port) as plc:
        plc.write_registers(16, [0x4231])
        plc.write_register(0, 1)
        until(lambda: list(desk.folder.glob("out/*/*-B1")))
        os.write(scanner, b"B1\r")
        until(lambda: plc.read_holding_registers(1).registers == [1])
        plc.write_register(0, 2)
        until(lambda: plc.read_holding_registers(1).registers == [2])
        assert plc.read_holding_registers(4, count=3).registers == [0, 0, 1]


def test_a_plc_reads_each_result_under_its_own_request(desk):
    port = free_port()
    desk.start(
        "line", *BENCH, "--plc", f"127.0.0.1:{port}", "--sim-fault", "dim", "--sim-every", 2, stdin=subprocess.PIPE
    )
    until(lambda: listens(port))
    with ModbusTcpClient("127.0.0.1", port=port) as plc:

        def registers():
            return plc.read_holding_registers(0, count=9).registers

        for request, result in [(1, [1, 0, 0, 1]), (2, [0, 1, 0, 3])]:
            until(lambda: registers()[2])
            plc.write_registers(16, [0x5530 + request])
            assert not plc.write_register(0, request).isError()
            while (seen := registers())[1] != request:
                assert seen[4:8] == [0, 0, 0, 0]
            assert seen[4:8] == result
    assert sorted(log.parent.name[-2:] for log in desk.folder.glob("out/*/*/run.jsonl")) == ["U1", "U2"]


def test_exports_keep_a_serial_as_text(desk):
    serials = ["=1+1", "00123", "屏幕<1>"]
    line(desk, serials)
    for form, path in [("xlsx", "a.xlsx"), ("csv", "a.csv"), ("junit", "a.xml"), ("openhtf", "htf")]:
        desk.run("export", "--simulated", "--format", form, "--to", path)
    cells = openpyxl.load_workbook(desk.folder / "a.xlsx").active["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(serial, "s") for serial in serials}
    text = (desk.folder / "a.csv").read_text()
    assert text.startswith("\ufeff")
    assert {row[0] for row in list(csv.reader(text.splitlines()))[1:]} == {"'=1+1", '="00123"', "屏幕<1>"}
    assert len(list(ElementTree.parse(desk.folder / "a.xml").iter("testcase"))) >= 3
    records = [json.loads(path.read_text()) for path in (desk.folder / "htf").iterdir()]
    assert {(record["dut_id"], record["outcome"]) for record in records} == {(serial, "PASS") for serial in serials}


def test_a_store_of_format_1_still_opens(desk):
    (desk.folder / "out").mkdir()
    shutil.copy(ROOT / "fixtures/format-1/nitpick.db", desk.folder / "out")
    assert sqlite3.connect(desk.folder / "out/nitpick.db").execute("PRAGMA user_version").fetchone() == (1,)
    assert desk.json("stats", "--simulated")["first_pass_yield"] == 50
