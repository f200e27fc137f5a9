"""Records reach PostgreSQL once, whatever happens to the server."""

import json
import subprocess
import sys

import pytest
from conftest import ROOT

sys.path.append(str(ROOT / "tests/bench"))
from postgres import Postgres


@pytest.fixture
def server():
    server = Postgres()
    yield server
    server.remove()


def test_testing_goes_on_through_an_outage_and_each_record_arrives_once(desk, server):
    bench = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera"]
    line = desk.start("line", *bench, "--json", "--database", server.url, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    for serial, then in [("A", server.stop), ("B'; --", server.start), ("C", line.stdin.close)]:
        print(serial, file=line.stdin, flush=True)
        assert json.loads(line.stdout.readline())["verdict"] == "pass"
        then()
    line.wait()
    desk.run("sync", "--database", server.url)
    desk.run("index", "--rebuild")
    desk.run("sync", "--database", server.url)
    assert server.query("SELECT serial FROM nitpick_runs ORDER BY serial").splitlines() == ["A", "B'; --", "C"]
    assert desk.json("stats", "--simulated", "--out", "elsewhere", "--database", server.url)["units"] == 3
    assert not any(b"secret-word" in path.read_bytes() for path in desk.folder.rglob("*") if path.is_file())


def test_a_database_of_format_1_still_opens(desk, server):
    server.query((ROOT / "fixtures/format-1/shared.sql").read_text())
    assert desk.json("stats", "--simulated", "--database", server.url)["first_pass_yield"] == 50
