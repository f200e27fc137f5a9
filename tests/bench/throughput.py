"""Seconds a unit and units an hour: the fast plan, and slots."""

import json
import subprocess
import time
from collections import Counter
from pathlib import Path

from takt import PROFILES, Entry, entries, kind, length
from timing import MODULE, NITPICK, timed

FAST = ["--plan", "fast", "--json"]
METER = ["--sim-meter", "ca410"]


def records(*words: str, units: int) -> list[Entry]:
    serials = "".join(f"U{number}\n" for number in range(units))
    found = [json.loads(line) for line in timed(NITPICK, "line", *words, stdin=serials).output.splitlines()]
    assert [record["verdict"] for record in found] == ["pass"] * units
    return found


def least_s(log: list[Entry]) -> float:
    """Power takes what it took. Each pattern settles, and then all of its instruments work at once."""
    settle_s = log[0]["header"]["station"]["patterns"]["settle_ms"] / 1e3
    off_s = next(entry["t"] for entry in log if entry.get("step") == "power off")
    lit_s = max(entry["t"] for entry in log if entry.get("seen", {}).get("switched", {}).get("on"))
    calls = [entry["call"] for entry in log if entry.get("call", {}).get("seconds")]
    patterns: list[Counter[str]] = []
    for call in sorted(calls, key=lambda call: call["seconds"][0]):
        if kind(call) == "show" and call["seconds"][0] >= lit_s - 0.01:
            patterns.append(Counter())
        if patterns and call["seconds"][0] < off_s:
            patterns[-1][call["device"]] += round(1e6 * length(call))
    busy_s = [{device: micros / 1e6 for device, micros in pattern.items()} for pattern in patterns]
    optical_s = sum(
        busy["patterns"] + max(busy.get("scope", 0), settle_s + max(busy.get("camera", 0), busy.get("meter", 0)))
        for busy in busy_s
    )
    return float(lit_s + optical_s + log[-1]["t"] - off_s)


def fast() -> None:
    print("| Profile | Takt | Units an hour | Least | E36312A supplies | Probe parked |")
    for profile in PROFILES:
        usual, quick, parked = (
            records("--profile", profile, "--station", "sim", *FAST, *METER, *bench, units=2)[1]
            for bench in ([], ["--sim-supply", "e36312a"], ["--sim-camera", "behind"])
        )
        takt_s, least = usual["takt_s"], least_s(entries(usual["log"]))
        figures = f"{takt_s:.2f} s | {3600 / takt_s:.0f} | {least:.2f} s | {quick['takt_s']:.2f} s | {parked['takt_s']:.2f} s"
        print(f"| `{profile}` | {figures} |")


def hourly(found: list[Entry]) -> float:
    """From the end of each slot's first unit, which also opens the instruments, to the end of its last."""
    rate = 0.0
    for slot in {record["slot"] for record in found}:
        ends = sorted(record["started_s"] + record["takt_s"] for record in found if record["slot"] == slot)
        rate += 3600 * (len(ends) - 1) / (ends[-1] - ends[0])
    return rate


def in_real_time(bench: list[str], units: int) -> list[Entry]:
    station = Path(f"bench{''.join(bench)}.toml")
    serve = [NITPICK, "sim", "serve", *MODULE, "--write-station", str(station), "--sim-camera", "beside", *bench]
    with subprocess.Popen(serve, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as served:
        try:
            while not station.exists() and served.poll() is None:
                time.sleep(0.05)
            return records(*MODULE, "--station", str(station), *FAST, units=units)
        finally:
            served.terminate()


def slots() -> None:
    print("| Slots | Virtual clock | Real time |")
    alone: list[float] = []
    for count, optics in [(1, []), (4, []), (2, ["--sim-shared-optics"])]:
        bench, units = [*METER, "--sim-slots", str(count), *optics], 8 * count
        rates = [hourly(records(*MODULE, "--station", "sim", *FAST, *bench, units=units)), hourly(in_real_time(bench, units))]
        alone = alone or rates
        cells = " | ".join(f"{rate:.0f} ({rate / one:.2f}x)" for rate, one in zip(rates, alone, strict=True))
        print(f"| {count} {' '.join(optics)} | {cells} |")
