#!/usr/bin/env python3
"""Each figure of docs/performance.md beside its yardstick. Name parts to run only those."""

import argparse
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from postgres import Postgres

HERE = Path(__file__).resolve().parent
NITPICK = os.environ.get("NITPICK", str(HERE.parents[1] / "target/release/nitpick"))
MODULE = ["--profile", "atm0500m27k"]
SIM = [*MODULE, "--station", "sim"]
SETTLE_S = 0.150  # the simulated station's
OPENHTF = """
import openhtf
@openhtf.measures(openhtf.Measurement("x").in_range(0, 2))
def phase(test):
    test.measurements.x = 1
openhtf.Test(phase).execute(test_start=lambda: "A")
"""


@dataclass
class Timed:
    seconds: float
    mebibytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.mebibytes:.0f} MiB"


def timed(*words: str, best_of: int = 1) -> Timed:
    runs = []
    for _ in range(best_of):
        start = time.perf_counter()
        done = subprocess.run(["time", "-qf", "%M", "-o", "peak", *words], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode > 1 or not done.stdout:
            sys.exit(f"{words} gave {done.returncode}: {done.stderr}")
        runs.append(Timed(seconds, int(Path("peak").read_text()) / 1024, done.stdout))
    return min(runs, key=lambda run: run.seconds)


def calls(log: str) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A log's entries, and its optical instruments' calls from warm-up to power-down."""
    entries = [json.loads(line) for line in Path(log).read_text().splitlines()]
    steps = [entry.get("step") for entry in entries]
    lit = [entry["call"] for entry in entries[steps.index("warm up") : steps.index("power off")] if "call" in entry]
    return entries, [call for call in lit if call["device"] in ("meter", "scope", "camera", "stage", "patterns")]


def takt() -> None:
    for profile in ["atm0500m27k", "leadtek-7in-mipi", "ltk104xgnct17", "pv13904py24g", "wks70003"]:
        run = timed(NITPICK, "run", "--profile", profile, "--station", "sim", "--serial", "T", "--json")
        _, optical = calls(json.loads(run.output)["log"])
        # Only durations are used: a reading waits for the slower of the move and the settled pattern before it.
        path = serial = 0.0
        pending = {"stage": 0.0, "patterns": 0.0}
        is_armed = False
        for call in optical:
            device, seconds = call["device"], call["seconds"][1] - call["seconds"][0]
            seconds += SETTLE_S if device == "patterns" and not is_armed else 0
            is_armed = device == "scope" and "record" in call["request"]
            serial += seconds
            if device in pending:
                pending[device] += seconds
            else:
                path += max(pending.values()) + seconds
                pending = dict.fromkeys(pending, 0.0)
        taken = optical[-1]["seconds"][1] - optical[0]["seconds"][0]
        print(f"{profile}: {taken:.2f} s; critical path {path:.2f} s ({taken / path:.3f}); in turn {serial:.2f} s; process {run}")


def lag() -> None:
    bench = subprocess.Popen([NITPICK, "sim", "serve", *MODULE, "--write-station", "bench.toml"], stdout=subprocess.DEVNULL)
    try:
        while not Path("bench.toml").exists() and bench.poll() is None:
            time.sleep(0.05)
        run = timed(NITPICK, "run", *MODULE, "--station", "bench.toml", "--serial", "T", "--json")
    finally:
        bench.terminate()
    entries, _ = calls(json.loads(run.output)["log"])
    last = max(entry["t"] for entry in entries if entry.get("call", {}).get("device") == "camera")
    print(f"in real time, the verdict is logged {1000 * (entries[-1]['t'] - last):.0f} ms after the last frame")


def inspection(*scales: str) -> None:
    for scale in scales:
        subprocess.run([sys.executable, HERE / "render_unit.py", "ltk104xgnct17", "unit", "--scale", scale], check=True)
        ours = timed(NITPICK, "inspect", "unit", "--profile", "ltk104xgnct17", "--json", best_of=2)
        theirs = timed(sys.executable, str(HERE / "opencv_baseline.py"), "ltk104xgnct17", "unit", best_of=2)
        own, other = (json.loads(run.output)["timing_ms"]["analysis"] for run in (ours, theirs))
        print(f"scale {scale}: analysis {own:.0f} ms against {other:.0f} ms ({other / own:.1f}x); process {ours} against {theirs}")
        print(f"  {theirs.seconds / ours.seconds:.1f}x as fast in {ours.mebibytes / theirs.mebibytes:.2f} of the memory")


def replay() -> None:
    log = str(HERE.parents[1] / "fixtures/format-1/pass.jsonl")
    ours = timed(NITPICK, "replay", log, best_of=10)
    Path("one_phase.py").write_text(OPENHTF)
    theirs = timed(os.environ.get("OPENHTF_PYTHON", sys.executable), "one_phase.py", best_of=3)
    print(f"one log {ours}; OpenHTF {theirs} ({theirs.seconds / ours.seconds:.0f}x)")
    Path("logs").mkdir()
    for count in (100, 1000):
        for number in range(count):
            shutil.copy(log, f"logs/{number}.jsonl")
        print(f"{count} logs {timed(NITPICK, 'replay', 'logs')}")


def soak(count: int, *more: str) -> None:
    with subprocess.Popen([NITPICK, "line", *SIM, *more], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as line:
        assert line.stdin and line.stdout
        for number in range(1, count + 1):
            print(number, file=line.stdin, flush=True)
            if not line.stdout.readline().startswith("PASS"):
                print(f"unit {number} did not pass")
            if number in (count // 10, count // 2, count):
                resident = int(Path(f"/proc/{line.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
                print(f"after {number} units: {resident:.0f} MiB, {len(os.listdir(f'/proc/{line.pid}/fd'))} handles")


def store() -> None:
    timed(NITPICK, "run", *SIM, "--sim-no-camera", "--serial", "T")
    subprocess.run([NITPICK, "index"], check=True)
    with sqlite3.connect("out/nitpick.db") as runs:
        runs.execute(
            """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
            INSERT INTO runs SELECT printf('%07d', i), i, i / 5000, profile, station, started, kind, verdict, bench,
                replace(summary, '"serial":"T"', '"serial":"' || i || '"'), 1 FROM n, (SELECT * FROM runs LIMIT 1)"""
        )
    runs.close()
    run = timed(NITPICK, "stats", "--simulated", "--lot", "77", "--json")
    print(f"a lot of {json.loads(run.output)['runs']} runs among a million: {run}")


def outage() -> None:
    server = Postgres()
    try:
        words = [[NITPICK, "line", *SIM, "--sim-no-camera", "--out", f"s{n}", "--database", server.url] for n in range(8)]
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
        print("480 tested; rows|serials arrived:", server.query("SELECT count(*), count(DISTINCT serial) FROM nitpick_runs"))
    finally:
        server.remove()


PARTS: dict[str, Callable[[], None]] = {
    "takt": takt,
    "lag": lag,
    "inspect": lambda: inspection("3.3", "5.5"),
    "inspect-60mp": lambda: inspection("8"),
    "replay": replay,
    "soak": lambda: soak(10_000, "--sim-no-camera"),
    "soak-camera": lambda: soak(200),
    "store": store,
    "outage": outage,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    for part in parser.parse_args().parts or PARTS:
        print(f"== {part}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            os.environ["NITPICK_STATE"] = f"{folder}/state"
            PARTS[part]()
