"""A unit's seconds, its counts of readings and frames, and what its scheduling adds.

The best schedule takes from a log which requests were made and how long each took, so it cannot see a needless one;
the counts show those. It finds its own route, by trying every one, and its own start for each request.
"""

import json
import subprocess
import time
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from timing import NITPICK, timed

PROFILES = ["atm0500m27k", "leadtek-7in-mipi", "ltk104xgnct17", "pv13904py24g", "wks70003"]
# The simulated stage, as docs/simulator.md states it.
SPEED_MM_S, ACCELERATION_MM_S2 = 150.0, 1000.0
# White, marks, grey, three primaries, two blacks and the dust.
FRAMES = 9

Entry = dict[str, Any]
Point = tuple[float, float]


def entries(log: str) -> list[Entry]:
    return [json.loads(line) for line in Path(log).read_text().splitlines()]


def length(call: Entry) -> float:
    return float(call["seconds"][1] - call["seconds"][0])


def kind(call: Entry) -> str:
    return call["request"] if isinstance(call["request"], str) else next(iter(call["request"]))


def travel_s(a: Point, b: Point) -> float:
    distance, ramp_s = max(abs(a[0] - b[0]), abs(a[1] - b[1])), SPEED_MM_S / ACCELERATION_MM_S2
    return (
        distance / SPEED_MM_S + ramp_s if distance > SPEED_MM_S * ramp_s else 2 * (distance / ACCELERATION_MM_S2) ** 0.5
    )


@cache
def best_route_s(here: Point, left: frozenset[Point], end: Point) -> float:
    by = (travel_s(here, stop) + best_route_s(stop, left - {stop}, end) for stop in left)
    return min(by, default=travel_s(here, end))


def detour_s(calls: list[Entry]) -> float:
    """How much longer the stage took from the centre to its parking place than it needed to."""
    stops: list[Point] = [tuple(call["request"]["move-to"]) for call in calls if call["device"] == "stage"]
    return sum(map(travel_s, stops, stops[1:])) - best_route_s(stops[0], frozenset(stops[1:-1]), stops[-1])


def optical_s(calls: list[Entry], lit_s: float, settle_s: float) -> float:
    """When the last frame is in.

    A reading needs a still probe and a settled picture, and both stay until its reply has shown it to be sound.
    """
    ready = {"stage": 0.0, "turntable": 0.0, "patterns": lit_s}
    read = 0.0
    is_recording = False
    for call in sorted(calls, key=lambda call: call["seconds"][0]):
        device = call["device"]
        if device in ready:
            wait = settle_s if device == "patterns" and not is_recording else 0.0
            ready[device] = max(ready[device], read) + length(call) + wait
        else:
            read, is_recording = max(read, *ready.values()) + length(call), kind(call) == "record"
    return read


def best_schedule_s(log: list[Entry]) -> float:
    """Power goes at the pace of the supplies, so its time is taken as it was."""
    began = {entry["step"]: entry["t"] for entry in log if "step" in entry}
    calls = [entry["call"] for entry in log if entry.get("call", {}).get("seconds")]
    lit_s = max(entry["t"] for entry in log if entry.get("seen", {}).get("switched", {}).get("on"))
    optical = [
        call
        for call in calls
        if (call["device"] in ("stage", "turntable") or call["seconds"][0] >= lit_s)
        and call["seconds"][0] < began["power off"]
        and not call["device"].startswith("supplies.")
    ]
    lit_s = min(call["seconds"][0] for call in optical if kind(call) == "show")
    moves = [call for call in optical if kind(call) == "move-to"]
    settle_s = log[0]["header"]["station"]["patterns"]["settle_ms"] / 1e3
    return float(optical_s(optical, lit_s, settle_s) - detour_s(moves) + log[-1]["t"] - began["power off"])


def counts(log: list[Entry]) -> str:
    lights = [entry["seen"]["light"] for entry in log if "light" in entry.get("seen", {})]
    judged = {json.dumps([light["pattern"], light["place"]]) for light in lights if light["purpose"] == "judged"}
    frames = sum(kind(entry["call"]) == "expose" for entry in log if "call" in entry)
    return f"{len(lights)} readings of {len(judged)} needed, {frames} frames of {FRAMES}"


def takt() -> None:
    for profile in PROFILES:
        # The second unit of a line, whose instruments are open already.
        words = [NITPICK, "line", "--profile", profile, "--station", "sim", "--json"]
        log, quick = (
            entries(json.loads(timed(*words, *bench, stdin="A\nB\n").output.splitlines()[1])["log"])
            for bench in ([], ["--sim-meter", "ca410", "--sim-stage", "fixed"])
        )
        taken, best = log[-1]["t"], best_schedule_s(log)
        print(f"{profile}: {taken:.1f} s, {100 * (taken / best - 1):.1f} % over the best schedule; {counts(log)}")
        print(f"  with a CA-410 at each point: {quick[-1]['t']:.1f} s")
        print(f"  as a process: {timed(NITPICK, 'run', '--profile', profile, '--station', 'sim', '--serial', 'A')}")


def lag() -> None:
    """In real time, from the last frame's arrival to the verdict on standard output."""
    # The module with the largest frames.
    module = ["--profile", "ltk104xgnct17"]
    for name, keep, faults in [
        ("passing", "failing", []),
        ("passing", "all", []),
        ("failing", "failing", ["--sim-fault", "mura"]),
        ("failing", "failing", ["--sim-fault", "particles"]),
    ]:
        station = Path(f"{name}-{keep}{''.join(faults)}.toml")
        serve = [NITPICK, "sim", "serve", *module, "--write-station", str(station), *faults]
        with subprocess.Popen(serve, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as bench:
            try:
                while not station.exists() and bench.poll() is None:
                    time.sleep(0.05)
                station.write_text(station.read_text().replace("[camera]", f'[camera]\nkeep = "{keep}"'))
                words = [NITPICK, "run", *module, "--station", str(station), "--serial", "T", "--json"]
                with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
                    assert run.stdout
                    record, shown = json.loads(run.stdout.readline()), time.time()
            finally:
                bench.terminate()
        last = max(entry["t"] for entry in entries(record["log"]) if entry.get("call", {}).get("device") == "camera")
        # The log's clock starts a little after `started`, so this errs on the long side.
        lag_s = shown - datetime.fromisoformat(record["started"]).timestamp() - last
        print(
            f"{' '.join([name, *faults[1:]])}, keep = {keep}: `{record['verdict']}` {1000 * lag_s:.0f} ms after the last frame"
        )
