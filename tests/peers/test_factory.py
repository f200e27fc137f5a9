"""Results reach an MES, Mosquitto and PostgreSQL over TLS, through outages. All of them run here, on loopback."""

import json
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from conftest import free_port, listens, until
from test_shared import server  # noqa: F401

BENCH = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera", "--factory", "factory.toml"]
SECRET = "a-secret-word"


@pytest.fixture
def desk(desk):
    """With an authority, a server's certificate from it, and a stranger's authority."""

    def openssl(words):
        subprocess.run(["openssl", *words.split()], cwd=desk.folder, check=True, capture_output=True)

    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for name in ["ca", "stranger"]:
        openssl(f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem")
    openssl(
        f"{new} -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    )
    desk.environment |= {"NITPICK_MES_TOKEN": SECRET, "NITPICK_MQTT_PASSWORD": SECRET}
    yield desk
    logs = [path for path in desk.folder.glob("out/**/*") if path.is_file()]
    assert SECRET not in desk.said and not any(SECRET.encode() in path.read_bytes() for path in logs)


@pytest.fixture
def mes(desk):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = mes.status if self.headers["Authorization"] == f"Bearer {SECRET}" else 401
            if body["serial"] == "POISON" and self.path == "/results":
                status = 422
            if status == 200 and self.path == "/results":
                mes.results.append(body)
            answer = json.dumps({"allow": body["serial"] != "SKIPPED", "reason": "not bonded"}).encode()
            self.send_response(status)
            self.end_headers()
            self.wfile.write(answer if status == 200 else b"")

        def log_message(self, *_):
            pass

    mes = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(desk.folder / "server.pem", desk.folder / "server.key")
    mes.socket = context.wrap_socket(mes.socket, server_side=True)
    mes.status, mes.results, mes.url = 200, [], f"https://127.0.0.1:{mes.server_port}"
    threading.Thread(target=mes.serve_forever, daemon=True).start()
    yield mes
    mes.shutdown()


def configure(desk, text):
    (desk.folder / "factory.toml").write_text(text)


def test_the_mes_gets_every_result_through_an_outage_and_past_one_that_it_refuses(desk, mes):
    configure(desk, f"[mes]\nurl = '{mes.url}/results'\nca = 'ca.pem'")
    mes.status = 503
    desk.run("line", *BENCH, stdin="A\nPOISON\n")
    assert "wait in the outbox" in desk.said and not mes.results
    mes.status = 200
    desk.run("line", *BENCH, stdin="B\n")
    assert [(r["serial"], r["verdict"], r["slot"]) for r in mes.results] == [("A", "pass", 1), ("B", "pass", 1)]
    assert len({result["id"] for result in mes.results}) == 2
    desk.run("sync", "--factory", "factory.toml", code=3)
    assert "POISON" in desk.said and len(mes.results) == 2


def test_a_server_that_another_authority_signed_gets_nothing(desk, mes):
    configure(desk, f"[mes]\nurl = '{mes.url}/results'\nca = 'stranger.pem'")
    desk.run("line", *BENCH, stdin="A\n")
    assert "certificate" in desk.said and not mes.results


@pytest.mark.parametrize(
    ("serial", "status", "on_silence", "verdict"),
    [("A", 200, "refuse", "pass"), ("SKIPPED", 200, "test", "incomplete"), ("A", 500, "refuse", "error"), ("A", 500, "test", "pass")],
)
def test_the_mes_is_asked_before_power(desk, mes, serial, status, on_silence, verdict):
    configure(desk, f"[mes]\nask_url = '{mes.url}/ask'\non_silence = '{on_silence}'\nca = 'ca.pem'")
    mes.status = status
    record = desk.json("run", *BENCH, "--serial", serial, code=None)
    assert (record["verdict"], bool(record["power_sequence"])) == (verdict, verdict == "pass")
    assert ("MES" in json.dumps(record)) == (status != 200 or serial == "SKIPPED")


def test_a_password_in_a_url_is_refused_and_not_repeated(desk):
    configure(desk, f"format = 1\n[mes]\nurl = 'https://line:{SECRET}@127.0.0.1/results'")
    desk.run("line", *BENCH, code=2)


def test_mosquitto_gets_what_was_tested_while_it_was_down(desk):
    port, folder = free_port(), desk.folder
    keys = f"[mqtt]\nurl = 'mqtts://127.0.0.1:{port}'\ntopic = 'line/optical'\nuser = 'station'\nca = "
    configure(desk, keys + "'ca.pem'")
    desk.run("line", *BENCH, stdin="A\nB\n")
    assert "wait in the outbox" in desk.said
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "station", SECRET], check=True)
    (folder / "broker.conf").write_text(
        f"user root\nlistener {port} 127.0.0.1\ncertfile server.pem\nkeyfile server.key\npassword_file users\n"
    )
    broker = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    desk.children.append(subprocess.Popen([broker, "-c", "broker.conf"], cwd=folder))
    until(lambda: listens(port))
    # A session that the broker keeps, so that no message can come before its reader.
    reader = f"mosquitto_sub -h 127.0.0.1 -p {port} --cafile ca.pem -u station -P {SECRET} -t line/optical -q 1 -c -i reader"
    subprocess.run([*reader.split(), "-E"], cwd=folder, check=True)
    configure(desk, keys + "'stranger.pem'")
    desk.run("sync", "--factory", "factory.toml", code=3)
    configure(desk, keys + "'ca.pem'")
    assert [desk.json("sync", "--factory", "factory.toml")["sent"] for _ in range(2)] == [2, 0]
    heard = subprocess.check_output([*reader.split(), "-C", "2", "-W", "30"], cwd=folder, text=True)
    assert [(r["serial"], len(r["id"])) for r in map(json.loads, heard.splitlines())] == [("A", 32), ("B", 32)]


def test_postgresql_is_verified_over_tls(desk, server):  # noqa: F811
    for name, target in [("server.pem", "server.crt"), ("server.key", "server.key")]:
        copy = shutil.copy(desk.folder / name, server.folder / "data" / target)
        if server.user:
            shutil.chown(copy, server.user)
    server.query("ALTER SYSTEM SET ssl = on")
    server.stop()
    (server.folder / "data/pg_hba.conf").write_text("hostssl all all 127.0.0.1/32 trust\n")
    server.start()
    desk.run("line", *BENCH[:-2], stdin="A\n")
    desk.run("sync", "--database", f"{server.url}?sslmode=require&sslrootcert=stranger.pem", code=3)
    assert desk.json("sync", "--database", f"{server.url}?sslrootcert=ca.pem&sslmode=verify-full") == {"sent": 1}
