"""Seconds a unit and units an hour: the fast plan, and slots."""

import json
import subprocess
import time
from collections import Counter
from itertools import pairwise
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
    with subprocess.Popen([*serve, "--state", "state.json"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as served:
        try:
            while not station.exists() and served.poll() is None:
                time.sleep(0.05)
            found = records(*MODULE, "--station", str(station), *FAST, units=units)
            assert not json.loads(Path("state.json").read_text())["violations"]
            return found
        finally:
            served.terminate()


def slots() -> None:
    for count in (1, 4):
        print(f"{count} in real time: {hourly(in_real_time([*METER, '--sim-slots', str(count)], 5 * count)):.0f} an hour")
    for loading in ("0", "5"):
        bench = [*MODULE, "--station", "sim", *FAST, *METER, "--sim-loading", loading]
        one, two = (hourly(records(*bench, *more, units=16)) for more in ([], ["--sim-slots", "2", "--sim-shared-optics"]))
        print(f"with {loading} s of loading: one {one:.0f}, two that share optics {two:.0f} ({two / one:.2f}x)")


def longest_unread_s(log: list[Entry]) -> float:
    """The longest that any rail went unread, from the last switch on to the power-down."""
    lit_s = max(entry["t"] for entry in log if entry.get("seen", {}).get("switched", {}).get("on"))
    off_s = next(entry["t"] for entry in log if entry.get("step") == "power off")
    read: dict[str, list[float]] = {}
    for entry in log:
        if "call" in entry and kind(entry["call"]) == "read-output" and entry["call"]["device"].startswith("supplies."):
            times = read.setdefault(json.dumps([entry["call"]["device"], entry["call"]["request"]]), [lit_s])
            times += [entry["t"]] * (lit_s < entry["t"] < off_s)
    return max(later - earlier for times in read.values() for earlier, later in pairwise([*times, off_s]))


def sixteen() -> None:
    """Every unit must pass, which one that missed a power window would not."""
    found = in_real_time([*METER, "--sim-slots", "16", "--sim-reuse-frames"], 160)
    unread_s = max(longest_unread_s(entries(record["log"])) for record in found)
    print(f"{hourly(found):.0f} an hour in {int(Path('peak').read_text()) / 1024:.0f} MiB; a rail unread for {unread_s:.2f} s")
