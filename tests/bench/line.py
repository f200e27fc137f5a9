"""A line over many units: memory, and an outage of the shared database."""

import os
import subprocess
from pathlib import Path

from postgres import Postgres
from timing import NITPICK, SIM, timed


def soak(count: int, slots: int, *more: str) -> None:
    words = [NITPICK, "line", *SIM, "--sim-slots", str(slots), *more]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as line:
        assert line.stdin and line.stdout
        print(*range(-slots, 0), sep="\n", file=line.stdin, flush=True)
        for number in range(1, count + 1):
            print(number, file=line.stdin, flush=True)
            if "PASS" not in line.stdout.readline():
                print(f"unit {number} did not pass")
            if number in (count // 10, count // 2, count):
                resident = (
                    int(Path(f"/proc/{line.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
                )
                print(f"after {number} units: {resident:.0f} MiB, {len(os.listdir(f'/proc/{line.pid}/fd'))} handles")
        line.communicate()


def outage() -> None:
    server = Postgres()
    try:
        words = [
            [NITPICK, "line", *SIM, "--sim-no-camera", "--out", f"s{n}", "--database", server.url] for n in range(8)
        ]
        lines = [subprocess.Popen(one, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) for one in words]
        for batch, then in enumerate([server.stop, server.start, lambda: None]):
            for unit in range(20):
                for station, line in enumerate(lines):
                    print(f"{station}-{batch}-{unit}", file=line.stdin, flush=True)
                for line in lines:
                    assert line.stdout and line.stdout.readline()
            then()
        for station, line in enumerate(lines):
            line.communicate()
            timed(NITPICK, "sync", "--out", f"s{station}", "--database", server.url)
        print(
            "480 tested; rows|serials arrived:",
            server.query("SELECT count(*), count(DISTINCT serial) FROM nitpick_runs"),
        )
    finally:
        server.remove()
