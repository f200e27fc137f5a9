"""What queries cost after a month: on a folder of real logs, and on the shared database."""

import json
import shutil
import socket
import sqlite3
import statistics
import subprocess
import time
import urllib.request
from pathlib import Path

from postgres import Postgres
from sheets import write_sheet
from timing import MODULE, NITPICK, SIM

LOT, DAY = 500, 40_000
QUERIES = {
    "a start, and one unit": ["run", *SIM, "--sim-no-camera", "--serial", "S"],
    "the shift's count": ["stats", "--since", "2026-03-01", "--before", "2026-03-02", "--out"],
    "a unit's history": ["stats", "--serial", "L000007", "--out"],
    "a unit's export": ["export", "--serial", "L000007", "--format", "csv", "--to", "unit.csv"],
    "a lot's decision": ["lot", "judge", *MODULE, "--lot", "L", "--size", "10000", "--out"],
}


def file_day(out: str, day: str, units: int, lot: str) -> None:
    sheet = Path(write_sheet(units))
    sheet.write_text(sheet.read_text().replace("\nU", f"\n{lot}"))
    words = ["faketime", day, NITPICK, "judge", *MODULE, str(sheet), "--out", out, "--lot", lot]
    subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)


def milliseconds(words: list[str], out: str) -> float:
    start = time.perf_counter()
    done = subprocess.run([NITPICK, *words, *["--out"] * (words[0] == "run"), out], capture_output=True, check=False)
    assert done.returncode != 2, done.stderr
    return 1000 * (time.perf_counter() - start)


def add_rows(out: str, count: int) -> None:
    """Runs of earlier days that are only in the index."""
    with sqlite3.connect(f"{out}/nitpick.db") as runs:
        numbers = f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})"
        runs.execute(
            f"""{numbers} INSERT INTO runs SELECT printf('%07d', i), i, i / 500, profile, station, '2025-' || i, kind,
            verdict, bench, summary, 1, 1, 1 FROM n, (SELECT * FROM runs LIMIT 1)"""
        )
        runs.execute(f"{numbers} INSERT INTO logs SELECT printf('2025/%07d/run.jsonl', i), '' FROM n")
    runs.close()


def compare(title: str) -> None:
    print(title)
    for name, words in QUERIES.items():
        rounds = [[milliseconds(words, out) for out in ("few", "many")] for _ in range(7)]
        few, many = map(statistics.median, zip(*rounds, strict=True))
        print(f"  {name}: {few:.0f} ms and {many:.0f} ms ({many / few:.2f}x)", flush=True)


def store() -> None:
    file_day("few", "2026-02-01", 2000 - LOT, "A")
    for day in range(1, 6):
        file_day("many", f"2026-02-0{day}", DAY - LOT // 5, f"D{day}")
    for out in ("few", "many"):
        file_day(out, "2026-03-01", LOT, "L")
    compare("2,000 logs and 200,000")
    changed = []
    for _ in range(5):
        max(Path("many").glob("2026-02-*")).touch()
        changed.append(milliseconds(QUERIES["a unit's history"], "many"))
    print(f"a unit's history, once a day's folder of {DAY} has changed: {statistics.median(changed):.0f} ms")
    add_rows("many", 800_000)
    compare("2,000 logs, and 200,000 with 800,000 more in the index")
    shutil.rmtree("many")


def shared() -> None:
    """Ten million rows from twenty stations. Only the latest 200,000 and every 1,000th lot have a run's whole summary."""
    server = Postgres()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    page = subprocess.Popen([NITPICK, "serve", "--database", server.url, "--listen", address])
    try:
        subprocess.run([NITPICK, "line", *SIM, "--sim-no-camera", "--database", server.url], input=b"T\n", check=True)
        indexes = server.query("SELECT indexdef || ';' FROM pg_indexes WHERE tablename = 'nitpick_runs'")
        server.query(
            f"""ALTER TABLE nitpick_runs RENAME TO one;
            CREATE UNLOGGED TABLE nitpick_runs AS SELECT lpad(i::text, 32, '0') AS id, 'U' || i AS serial,
                'L' || i / 500 AS lot, profile, 'S' || i % 20 AS station,
                to_char(timestamp '2025-01-01' + i * interval '1 s', 'YYYY-MM-DD"T"HH24:MI:SS.000"Z"') COLLATE "C" AS started,
                kind, verdict, bench, CASE WHEN i > 9800000 OR i / 500 % 1000 = 0
                    THEN replace(replace(summary, '"T"', '"U' || i || '"'), id, lpad(i::text, 32, '0')) END AS summary,
                NULL::text AS record FROM generate_series(1, 10000000) AS i, one;
            DROP TABLE one; SET maintenance_work_mem = '512MB'; {indexes} ANALYZE"""
        )
        scans = "SELECT seq_scan FROM pg_stat_user_tables WHERE relname = 'nitpick_runs'"
        before, browser = int(server.query(scans)), urllib.request.build_opener(urllib.request.ProxyHandler({}))
        searches = ["", "serial=U500007", "serial=99912", "lot=L1000", "station=S7", "verdict=fail"]
        counts = ["", "lot=L1000", "station=S7"]
        for path in [f"history?{one}" for one in searches] + [f"stats?simulated=true&{one}" for one in counts]:
            start = time.perf_counter()
            runs = json.load(browser.open(f"http://{address}/api/{path}"))["runs"]
            print(f"{path}: {time.perf_counter() - start:.2f} s, {runs if isinstance(runs, int) else len(runs)} runs")
        time.sleep(1.5)
        print(f"scans of the whole table: {int(server.query(scans)) - before}")
    finally:
        page.terminate()
        server.remove()
