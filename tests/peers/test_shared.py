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
    stored = json.loads(server.query("SELECT record FROM nitpick_runs WHERE serial = 'A'"))
    assert {"slot", "takt_s", "uncertainties"} <= stored.keys()
    assert desk.json("stats", "--simulated", "--out", "elsewhere", "--database", server.url)["units"] == 3
    assert not any(b"secret-word" in path.read_bytes() for path in desk.folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(("folder", "percent"), [("format-1", 50), ("format-2", 200 / 3)])
def test_a_database_that_a_release_filled_still_opens(desk, server, folder, percent):
    server.query((ROOT / "fixtures" / folder / "shared.sql").read_text())
    assert desk.json("stats", "--simulated", "--database", server.url)["first_pass_yield"] == pytest.approx(percent)


def test_a_run_that_the_server_refuses_holds_up_no_other_and_an_unsent_one_holds_up_its_lot(desk, server):
    (desk.folder / "p.toml").write_text("extends = 'atm0500m27k'\nplans.line.measure = ['luminance']")
    bench = ["--profile", "p.toml", "--station", "sim", "--lot", "L"]
    desk.run("sync", "--out", ".", "--database", server.url)
    server.query("ALTER TABLE nitpick_runs ADD CHECK (serial <> 'odd')")
    desk.run("line", *bench[:4], stdin="odd\n")
    desk.run("line", *bench, stdin="A\nB\n")
    desk.run("sync", "--database", server.url, code=3)
    assert "refuses odd in " in desk.said
    judge = ["lot", "judge", "--profile", "p.toml", "--lot", "L", "--size", "2", "--simulated", "--database", server.url]
    desk.run(*judge)
    desk.run("run", *bench, "--serial", "A")
    desk.run(*judge, code=3)
    desk.run("run", *bench, "--serial", "A", "--sim-fault", "dim", code=1)
    desk.run(*judge, code=1)
