"""A unit's seconds, beside the least that its instruments allow.

The critical path takes from a log only which requests were made and how long each took. It finds its own route,
by trying every one, and its own start for each request.
"""

import json
import subprocess
import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from timing import NITPICK, timed

PROFILES = ["atm0500m27k", "leadtek-7in-mipi", "ltk104xgnct17", "pv13904py24g", "wks70003"]
# The simulated stage, as docs/simulator.md states it.
SPEED_MM_S, ACCELERATION_MM_S2 = 150.0, 1000.0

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


def side_by_side(calls: list[Entry]) -> float:
    """The busiest link's time. The thermometer shares the relays' bus."""
    busy: dict[str, float] = defaultdict(float)
    for call in calls:
        busy[call["device"].replace("ambient", "relays")] += length(call)
    return max(busy.values(), default=0.0)


@dataclass
class Phase:
    calls: list[Entry] = field(default_factory=list)
    # The datasheet's least wait before each switch, by the number of calls made up to its end.
    waits: dict[int, float] = field(default_factory=dict)

    def sequence_s(self) -> float:
        """Each switch follows its wait and the checks of the rail before; what is left confirms the last."""
        total, first = 0.0, 0
        for end, wait in self.waits.items():
            switches = [call for call in self.calls[first:end] if kind(call) in ("switch", "video", "raw")]
            checks = [call for call in self.calls[first:end] if call not in switches]
            total, first = total + max(wait, side_by_side(checks)) + side_by_side(switches), end
        return total + side_by_side(self.calls[first:])


def phases(log: list[Entry]) -> dict[str, Phase]:
    found = {name: Phase() for name in ("open instruments", "power on", "warm up", "power off", "dust and analysis")}
    phase, step = Phase(), ""
    for entry in log:
        step = entry.get("step", step)
        phase, call = found.get(step, phase), entry.get("call", {})
        # The rails are also watched beside every step, which nothing waits for.
        if call.get("seconds") and (kind(call) != "read-output" or step == "power on"):
            is_optical = call["device"] in ("stage", "turntable") or kind(call) == "show"
            (found["warm up"] if is_optical else phase).calls.append(call)
        if "switched" in entry.get("seen", {}):
            phase.waits[len(phase.calls)] = entry["seen"]["switched"]["min_ms"] / 1e3
    return found


def optical_s(calls: list[Entry], lit_s: float, settle_s: float) -> tuple[float, float]:
    """When the last frame is in, and how long pictures were left to settle.

    A reading needs a still probe and a settled picture, and both stay until its reply has shown it to be sound.
    """
    ready = {"stage": 0.0, "turntable": 0.0, "patterns": lit_s}
    read = settling = 0.0
    is_recording = False
    for call in sorted(calls, key=lambda call: call["seconds"][0]):
        device = call["device"]
        if device in ready:
            wait = settle_s if device == "patterns" and not is_recording else 0.0
            ready[device], settling = max(ready[device], read) + length(call) + wait, settling + wait
        else:
            read, is_recording = max(read, *ready.values()) + length(call), kind(call) == "record"
    return read, settling


def takt() -> None:
    for profile in PROFILES:
        # The second unit of a line, whose instruments are open already.
        line = timed(NITPICK, "line", "--profile", profile, "--station", "sim", "--json", stdin="A\nB\n")
        log = entries(json.loads(line.output.splitlines()[1])["log"])
        header, (checks, up, lit, down, dust) = log[0]["header"], phases(log).values()
        rest_s = header["profile"]["power"]["rest_ms"] / 1e3
        first_switch = min(up.waits)
        up.waits[first_switch] = max(up.waits[first_switch], rest_s - checks.sequence_s())
        lit_s = checks.sequence_s() + up.sequence_s()
        last_frame_s, settling_s = optical_s(lit.calls, lit_s, header["station"]["patterns"]["settle_ms"] / 1e3)
        path = last_frame_s - detour_s(lit.calls) + down.sequence_s() + sum(map(length, dust.calls))
        in_turn = settling_s + sum(
            sum([*map(length, one.calls), *one.waits.values()]) for one in (checks, up, lit, down, dust)
        )
        taken = log[-1]["t"]
        print(f"{profile}: {taken:.2f} s; critical path {path:.2f} s ({taken / path:.3f}); in turn {in_turn:.2f} s")
        print(
            f"  one simulated unit as a process: {timed(NITPICK, 'run', '--profile', profile, '--station', 'sim', '--serial', 'A')}"
        )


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
