#!/usr/bin/env python3
"""Score a defect detector on units from render_unit.py.

    score_units.py 'nitpick inspect --profile {panel} --json {dir}' UNIT_DIR...

The command prints JSON with a `defects` list. It is run on a copy of
the unit without truth.json. Exits 0 where every target at the bottom of this file is met.
"""

import json
import math
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

COUNTED = ("bright-dot", "dark-dot", "dark-spot", "bright-spot", "fibre", "line", "mura", "light-leak")


def detect(command: str, unit: Path, panel: str) -> list[dict]:
    with tempfile.TemporaryDirectory() as blind:
        for file in unit.iterdir():
            if file.name != "truth.json":
                Path(blind, file.name).symlink_to(file.resolve())
        words = shlex.split(command.format(panel=panel, dir=blind))
        done = subprocess.run(words, capture_output=True, text=True, check=False)
    try:
        return [d for d in json.loads(done.stdout)["defects"] if d["kind"] in COUNTED]
    except (ValueError, KeyError):
        sys.exit(f"{unit.name}: no defect list (exit {done.returncode}): {done.stderr.strip()[-150:]}")


def is_match(truth: dict, seen: dict) -> bool:
    if truth["kind"] != seen["kind"]:
        return False
    if truth["kind"].endswith("-dot"):
        return all(truth[key] == seen.get(key) for key in ("column", "row", "colour"))
    if truth["kind"] == "line":
        return truth["column"] == seen.get("column")
    reach = truth["length_mm"] / 2 if truth["kind"] in ("mura", "light-leak") else 0.3
    return math.dist((truth["x_mm"], truth["y_mm"]), (seen["x_mm"], seen["y_mm"])) <= reach


def is_sized(truth: dict, seen: dict) -> bool | None:
    """Whether the size is right; None for kinds that have no size to compare."""
    length, width = seen.get("length_mm", 0), seen.get("width_mm", 0)
    if truth["kind"].endswith("-spot"):
        return abs(length + width - truth["length_mm"] - truth["width_mm"]) / 2 <= 0.04
    if truth["kind"] == "fibre":
        return abs(width - truth["width_mm"]) <= 0.03 and abs(length - truth["length_mm"]) <= 0.25
    if truth["kind"] == "mura":
        return abs(seen.get("semu", 0) / truth["semu"] - 1) <= 0.25
    return None


def main(command: str, units: list[Path]) -> bool:
    planted, found, false = Counter[str](), Counter[str](), Counter[str]()
    sized: list[bool] = []
    for unit in units:
        truth = json.loads((unit / "truth.json").read_text())
        unmatched = detect(command, unit, truth["panel"])
        for defect in (d for d in truth["defects"] if d["kind"] in COUNTED):
            planted[defect["kind"]] += 1
            seen = next((s for s in unmatched if is_match(defect, s)), None)
            if seen is not None:
                unmatched.remove(seen)
                found[defect["kind"]] += 1
                if (right := is_sized(defect, seen)) is not None:
                    sized.append(right)
        false.update(d["kind"] for d in unmatched)
    for kind in COUNTED:
        print(f"{kind:12} found {found[kind]:3} of {planted[kind]:3}, false {false[kind]}")
    print(f"found {found.total()} of {planted.total()}, {false.total()} false in {len(units)} units, "
          f"{sum(sized)} of {len(sized)} sized right")
    return (found.total() >= 0.99 * planted.total() and false.total() <= len(units) / 20
            and sum(sized) >= 0.95 * len(sized))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    sys.exit(0 if main(sys.argv[1], [Path(p) for p in sys.argv[2:]]) else 1)
