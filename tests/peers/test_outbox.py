"""A run leaves the outbox only on a receipt: from an MES, Mosquitto and PostgreSQL, all on loopback."""

import json
import lzma
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from browser import look, scan, serve
from conftest import free_port, listens, until
from playwright.sync_api import expect
from test_shared import server  # noqa: F401

BENCH = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera"]
SYNC = ["sync", "--factory", "factory.toml"]
DELAY_S = 0.08


@pytest.fixture
def mes(desk):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            record = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            mes.asked.append(record["serial"])
            status, text, headers = mes.answers.get(record["serial"], (200, "stored", {}))
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    mes = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    mes.asked, mes.answers = [], {}
    (desk.folder / "factory.toml").write_text(f"[mes]\nurl = 'http://127.0.0.1:{mes.server_port}/'\nreceipt = 'stored'")
    threading.Thread(target=mes.serve_forever, daemon=True).start()
    yield mes
    mes.shutdown()


@pytest.mark.parametrize(
    ("answer", "asked"),
    [
        ((500, "", {}), "AB"),
        ((409, "", {}), "AB"),
        ((200, '{"ok": false}', {}), "AB"),
        ((200, "<html><body>Sign in. No password is stored</body></html>", {}), "A"),
        ((200, "stored", {"Content-Length": "500"}), "AB"),
        ((429, "", {"Retry-After": "60"}), "A"),
    ],
)
def test_only_a_receipt_takes_a_run_out_of_the_outbox(desk, mes, answer, asked):
    desk.run("line", *BENCH, stdin="A\nB\n")
    mes.answers["A"] = answer
    desk.run(*SYNC, code=3)
    assert "".join(mes.asked) == asked
    mes.answers.clear()
    desk.run(*SYNC)
    assert sorted(mes.asked) == ["A", "A", "B"]


def test_a_rebuild_sends_nothing_again_and_again_does_from_packed_logs(desk, mes):
    desk.run("line", *BENCH, "--factory", "factory.toml", stdin="A\nB\n")
    desk.run("index", "--rebuild")
    assert desk.json(*SYNC) == {"sent": 0}
    plain = sorted(path.read_bytes() for path in desk.folder.glob("out/*/*/run.jsonl"))
    desk.run("prune", "--days", "0")
    assert sorted(lzma.decompress(path.read_bytes()) for path in desk.folder.glob("out/*/*/run.jsonl.xz")) == plain
    assert desk.json(*SYNC, "--again") == {"sent": 2}
    assert mes.asked == ["A", "B", "A", "B"]


def test_the_page_says_that_records_wait(desk, mes, page):
    mes.answers["A"] = (503, "", {})
    url, _ = serve(desk, "--sim-no-camera", "--factory", "factory.toml")
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A")
    expect(page.locator("#outbox")).to_contain_text("503")
    look(page, "outbox")
    mes.answers.clear()
    expect(page.locator("#outbox")).to_be_hidden()


@pytest.mark.parametrize(
    ("setting", "said"), [("acl_file acl", "not authorized"), ("message_size_limit 500", "refuses"), ("max_packet_size 500", "refuses")]
)
def test_what_mosquitto_drops_stays_in_the_outbox(desk, setting, said):
    port = free_port()
    (desk.folder / "acl").write_text("topic readwrite elsewhere\n")
    (desk.folder / "factory.toml").write_text(f"[mqtt]\nurl = 'mqtt://127.0.0.1:{port}'\ntopic = 'line/optical'")
    desk.run("line", *BENCH, stdin="A\nB\n")
    for more, code in [(setting, 3), ("", 0)]:
        (desk.folder / "broker.conf").write_text(f"user root\nlistener {port} 127.0.0.1\nallow_anonymous true\n{more}\n")
        broker = subprocess.Popen([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "broker.conf"], cwd=desk.folder)
        desk.children.append(broker)
        until(lambda: listens(port))
        out = desk.run(*SYNC, code=code)
        assert said in desk.said if code else ("sent 2" in out and "no subscriber" in desk.said)
        broker.terminate()
        broker.wait()


def far_away(port):
    """A port that leads to this one with each answer late, and a list that grows with each answer."""
    listener, answers = socket.create_server(("127.0.0.1", 0)), []

    def pump(source, sink, is_late):
        while data := source.recv(1 << 20):
            if is_late:
                answers.append(len(data))
                time.sleep(DELAY_S)
            sink.sendall(data)
        sink.close()

    def attend():
        while True:
            near, far = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
            for way in [(near, far, False), (far, near, True)]:
                threading.Thread(target=pump, args=way, daemon=True).start()

    threading.Thread(target=attend, daemon=True).start()
    return listener.getsockname()[1], answers


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_far_database_is_filled_in_few_round_trips_by_a_limited_role_and_refilled(desk, server):  # noqa: F811
    desk.run("line", *BENCH, stdin="".join(f"U{number}\n" for number in range(30)))
    server.query("CREATE ROLE station LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    port, answers = far_away(server.port)
    url = f"postgresql://station@127.0.0.1:{port}/postgres"
    desk.run("sync", "--database", url, code=3)
    assert "a role that may create them" in desk.said
    (desk.folder / "empty").mkdir()
    desk.run("sync", "--out", "empty", "--database", server.url)
    server.query("GRANT SELECT, INSERT ON nitpick_runs TO station")
    assert "lacks UPDATE" in desk.run("doctor", *BENCH, "--database", url, code=None) + desk.said
    server.query("GRANT UPDATE ON nitpick_runs TO station")
    desk.run("doctor", *BENCH, "--database", url)
    answers.clear()
    assert desk.json("sync", "--database", url) == {"sent": 30}
    assert len(answers) < 15
    server.query("DELETE FROM nitpick_runs WHERE serial LIKE 'U1%'")
    assert desk.json("sync", "--database", url) == {"sent": 11}
    desk.environment["PGSSLMODE"] = "require"
    desk.run("sync", "--database", url, code=3)


def test_a_reader_with_no_bench_sees_every_station(desk, server, page):  # noqa: F811
    desk.run("line", *BENCH, "--sim-slots", "2", "--lot", "L1", "--database", server.url, stdin="A\nB\n")
    desk.run("line", *BENCH, "--sim-fault", "dim", "--out", "other", "--database", server.url, stdin="C\n", code=None)
    server.query("CREATE ROLE reader LOGIN; GRANT SELECT ON nitpick_runs TO reader")
    port = free_port()
    desk.start("serve", "--database", f"postgresql://reader@127.0.0.1:{server.port}/postgres", "--listen", f"127.0.0.1:{port}")
    until(lambda: listens(port))
    page.goto(f"http://127.0.0.1:{port}")
    expect(page.locator("#runs tr")).to_have_count(1 + 3)
    look(page, "database")

    def get(path):
        return page.request.get(f"http://127.0.0.1:{port}{path}")

    assert [run["serial"] for run in get("/api/history?verdict=fail").json()["runs"]] == ["C"]
    stats = get("/api/stats?simulated=true").json()
    assert stats["first_pass_yield"] == pytest.approx(200 / 3) and len(stats["slots"]) == 2
    assert "PASS" in get(f"/api/runs/{get('/api/runs?serial=A').json()[0]['id']}/report").text()
