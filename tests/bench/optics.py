"""Inspection through real optics, on rendered units: each effect beside the OpenCV script, and mixtures of them."""

import json
import os
import random
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from optics_bench import EFFECTS
from score_units import COUNTED, is_match, is_sized
from timing import HERE, NITPICK

LCD, OLED = "atm0500m27k", "pv13904py24g"
BACKLIT = ["dark-rim", "hot-spots"]
LAYOUTS = ["bgr", "horizontal", "diamond"]
CAMERAS = ["bayer", "srgb", "jpeg"]
SEED = int(os.environ.get("BENCH_SEED", "7000"))


def render(panel: str, folder: Path, seed: int, effects: list[str]) -> Path:
    flags = [f"--{effect}" for effect in effects]
    subprocess.run([sys.executable, HERE / "render_optics.py", panel, folder, f"--seed={seed}", *flags], check=True)
    return folder


def score(command: list[str], unit: Path) -> Counter[str]:
    """A program that gives no list has found nothing."""
    truth = json.loads((unit / "truth.json").read_text())
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    listed = json.loads(done.stdout)["defects"] if done.stdout else []
    unmatched = [seen for seen in listed if seen["kind"] in COUNTED]
    planted = [defect for defect in truth["defects"] if defect["kind"] in COUNTED]
    tally = Counter[str](units=1, clean=int(not planted), clean_failed=int(not planted and done.returncode != 0))
    for defect in planted:
        is_large = defect["kind"] in ("line", "mura", "light-leak")
        tally.update(planted=1, large=int(is_large))
        seen = next((s for s in unmatched if is_match(defect, s) and s.get("row") == defect.get("row")), None)
        if seen is None:
            continue
        unmatched.remove(seen)
        tally.update(found=1, large_found=int(is_large))
        if defect["kind"] != "fibre" and "tint" not in defect and (is_right := is_sized(defect, seen)) is not None:
            tally.update(sized=1, sized_right=int(is_right))
    tally.update(false=len(unmatched))
    return tally


def ours(panel: str, unit: Path) -> Counter[str]:
    return score([str(NITPICK), "inspect", str(unit), "--profile", panel, "--json"], unit)


def effects() -> None:
    """A defective unit and a clean one for each effect."""

    def row(number: int, effect: str) -> str:
        panel = LCD if effect in [*BACKLIT, "viewing-angle"] else OLED
        own, theirs = Counter[str](), Counter[str]()
        for flags in ([effect], [effect, "clean"]):
            unit = render(panel, Path("-".join(flags)), SEED + number, flags)
            own += ours(panel, unit)
            theirs += score([sys.executable, str(HERE / "opencv_baseline.py"), panel, str(unit)], unit)
        return f"| {effect} | {own['planted']} | {own['found']}, {own['false']} | {theirs['found']}, {theirs['false']} |"

    print("| Effect | Planted | Found, false | OpenCV's |")
    chosen = [effect for effect in EFFECTS if effect not in ("coarse", "photometry")]
    with ThreadPoolExecutor(2) as threads:
        print(*threads.map(row, range(len(chosen)), chosen), sep="\n")


def mixed_unit(number: int) -> Counter[str]:
    rng, panel = random.Random(SEED + number), OLED if number % 3 else LCD
    apart = [*LAYOUTS, *CAMERAS, "coarse", "photometry", *(BACKLIT if panel == OLED else ["oled-spread"])]
    flags = [effect for effect in EFFECTS if effect not in apart and rng.random() < 0.4]
    flags += [rng.choice(group) for group in (LAYOUTS, CAMERAS) if rng.random() < 0.45]
    flags += ["clean"] * (number % 4 == 3)
    return ours(panel, render(panel, Path(f"unit-{number}"), SEED + number, flags))


def mixtures() -> None:
    """Forty units, a quarter of them clean, each with about half of the effects. BENCH_SEED picks others."""
    with ThreadPoolExecutor(2) as threads:
        total = sum(threads.map(mixed_unit, range(40)), Counter[str]())
    print(f"found {total['found']} of {total['planted']}; lines, mura and leaks {total['large_found']} of {total['large']}")
    print(f"{total['false']} false in {total['units']} units; {total['sized_right']} of {total['sized']} sized right")
    print(f"{total['clean_failed']} of {total['clean']} clean units did not pass")
