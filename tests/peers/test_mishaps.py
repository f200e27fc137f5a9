"""A clock that is wrong, an index that is locked, and input that comes at the wrong moment."""

import json
import os
import pty
import socket
import sqlite3
import subprocess

from conftest import BINARY, until

PROFILE = "extends = 'atm0500m27k'\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }\n"
SIM = ["--profile", "p.toml", "--station", "sim"]
JUDGE = ["lot", "judge", "--profile", "p.toml", "--lot", "L", "--size", "2", "--simulated"]


def at(desk, time, *words, stdin=""):
    environment = {**os.environ, "NITPICK_STATE": str(desk.folder / "state"), "DONT_FAKE_MONOTONIC": "1"}
    command = ["faketime", "-f", time, BINARY, *words]
    return subprocess.run(
        command, cwd=desk.folder, env=environment, input=stdin, capture_output=True, text=True, check=False
    )


def two_good(desk):
    (desk.folder / "p.toml").write_text(PROFILE)
    desk.run("line", *SIM, "--lot", "L", stdin="A\nB\n")
    desk.run(*JUDGE)


def test_a_retest_is_the_last_test_though_the_clock_stepped_back(desk):
    two_good(desk)
    assert at(desk, "-1h", "run", *SIM, "--lot", "L", "--serial", "A", "--sim-fault", "dim").returncode == 1
    desk.run("index", "--rebuild")
    desk.run(*JUDGE, code=1)
    assert desk.json("stats", "--simulated")["final_yield"] == 50
    reset = at(desk, "@1970-01-02 00:00:00", "run", *SIM, "--serial", "A")
    assert reset.returncode == 2 and "set the date" in reset.stderr


def test_a_locked_index_stops_neither_the_line_nor_the_truth(desk):
    two_good(desk)
    holder = sqlite3.connect(desk.folder / "out/nitpick.db", isolation_level=None)
    holder.execute("BEGIN EXCLUSIVE")
    desk.run("line", *SIM, "--lot", "L", "--sim-fault", "dim", stdin="A\n")
    desk.run(*JUDGE, code=1)
    holder.close()
    assert desk.json("stats", "--simulated")["runs"] == 3


def test_a_golden_check_from_the_future_is_not_recent(desk):
    (desk.folder / "p.toml").write_text(PROFILE)
    golden = "\n[golden.atm0500m27k]\nserial = 'G'\nevery_h = 8\nexpect.luminance = [1000, 1200]\n"
    (desk.folder / "s.toml").write_text(desk.serve_sim("atm0500m27k", "--sim-meter", "ca410") + golden)
    line = ["line", "--profile", "p.toml", "--station", "s.toml"]
    assert at(desk, "+1y", *line, stdin="G\n").returncode == 0
    desk.run(*line, stdin="A\n", code=3)
    assert "golden sample G is due" in desk.said
    desk.run(*line, stdin="G\n")
    desk.run(*line, stdin="A\n")


def test_a_scan_during_a_test_is_dropped_and_a_changed_profile_is_told(desk):
    (desk.folder / "p.toml").write_text(PROFILE)
    desk.serve_sim("atm0500m27k", "--sim-meter", "ca410")
    scanner, port = pty.openpty()
    words = ["line", "--json", "--profile", "p.toml", "--station", "bench.toml", "--scanner", os.ttyname(port)]
    line = desk.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "ready" in line.stderr.readline()
    os.write(scanner, b"A1\r")
    until(lambda: list(desk.folder.glob("out/*/*-A1")))
    os.write(scanner, b"A2\r")
    desk.run("probe", "ca410", meter_port(desk), code=2)
    assert json.loads(line.stdout.readline())["serial"] == "A1"
    assert "dropped the scan of A2" in line.stderr.readline()
    (desk.folder / "p.toml").write_text(PROFILE + "limits.luminance.min = 1300")
    os.write(scanner, b"A3\r")
    record = json.loads(line.stdout.readline())
    assert record["serial"] == "A3" and "p.toml has changed" in record["warnings"][0]


def meter_port(desk):
    return (desk.folder / "bench.toml").read_text().split("[meter]")[1].split('port = "')[1].split('"')[0]


def test_what_was_typed_before_a_question_does_not_answer_it(desk):
    (desk.folder / "p.toml").write_text(PROFILE.replace("'luminance'", "'checklist'"))
    desk.serve_sim("atm0500m27k", "--sim-meter", "ca410")
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\n" * 7)
    words = ["run", "--json", "--profile", "p.toml", "--station", "bench.toml", "--serial", "A"]
    run = desk.start(*words, stdin=terminal, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    for said in run.stderr:
        if "[pass or fail" in said:
            os.write(keyboard, b"n\n")
    assert [check["verdict"] for check in json.load(run.stdout)["checks"]] == ["fail"] * 7


def test_a_silent_server_is_given_up(desk):
    two_good(desk)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        desk.run("sync", "--database", f"postgresql://u@127.0.0.1:{silent.getsockname()[1]}/d", code=3)
    assert "said nothing" in desk.said or "cannot be reached" in desk.said


def test_input_past_its_limit_is_refused_before_memory_is_taken(desk):
    (desk.folder / "p.toml").write_text(PROFILE)
    with open(desk.folder / "huge", "wb") as huge:
        huge.truncate(3 << 30)
    for command, code in [("replay huge", 2), ("waveform flicker huge", 2), (f"line {' '.join(SIM)} < /dev/zero", 3)]:
        script = f'ulimit -v 1000000; "$0" {command}'
        done = subprocess.run(["bash", "-c", script, BINARY], cwd=desk.folder, capture_output=True, check=False)
        assert done.returncode == code, done.stderr[-300:]
