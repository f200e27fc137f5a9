"""Inspection on every kind of defect, on good modules, and on defects that have no name. BENCH_SEED picks other units."""

import itertools
import json
import math
import os
import random
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cv2
import render_kinds
from kinds_list import KINDS, WRONG
from timing import NITPICK

LCD, OLED = "atm0500m27k", "pv13904py24g"
SEED = int(os.environ.get("BENCH_SEED", "33000"))
EFFECTS = ["no-flat", "soft-corners", "glare", "viewing-angle", "pwm", "vibration", "sparkle", "notch"]
OWN_EFFECTS = {LCD: ["dark-rim", "hot-spots"], OLED: ["oled-spread"]}
# From just over each profile's limit.
UNIFORMITIES = {LCD: (76, 92), OLED: (81, 92)}
SIZES_MM, CONTRASTS, EACH = [0.4, 1.2, 4, 12, 30], [0.03, 0.06, 0.12, 0.25], 5


@dataclass(frozen=True)
class Case:
    kind: str
    panel: str
    flags: list[str]


@dataclass(frozen=True)
class Result:
    code: int
    is_listed: bool  # at its place, under a name that suits it

    def fails(self, case: Case) -> bool:
        """A wrong picture may be the bench's doing, so it may get no verdict."""
        return self.code in (1, 3) if KINDS[case.kind].names == WRONG else self.code == 1 and self.is_listed


def on_bench(kind: str, panel: str, seed: int, share: float) -> Case:
    """Each effect is there with this chance, and a colour camera with half of it."""
    rng = random.Random(seed)
    effects = [effect for effect in EFFECTS + OWN_EFFECTS[panel] if rng.random() < share]
    effects += [rng.choice(["bgr", "horizontal", "diamond"])] * (rng.random() < share)
    effects += [rng.choice(["bayer", "srgb", "jpeg"])] * (rng.random() < share / 2)
    return Case(kind, panel, [f"--seed={seed}", *(f"--{effect}" for effect in effects)])


def inspect(case: Case, folder: Path, binary: str) -> Result:
    render_kinds.render(render_kinds.parse([case.kind, case.panel, str(folder), *case.flags]))
    truth = json.loads((folder / "truth.json").read_text())
    command = [binary, "inspect", str(folder), "--profile", case.panel, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    suited = [one for one in json.loads(done.stdout).get("defects", []) if one["kind"] in truth["names"]]
    gaps = [math.dist((one["x_mm"], one["y_mm"]), place) for one in suited for place in truth["places"]]
    return Result(done.returncode, min(gaps) <= truth["reach_mm"] if gaps else bool(suited))


def inspect_alone(case: Case) -> Result:
    cv2.setNumThreads(1)
    folder = Path(f"unit-{os.getpid()}")
    result = inspect(case, folder, NITPICK)
    shutil.rmtree(folder)
    return result


def results(cases: list[Case]) -> list[tuple[Case, Result]]:
    with ProcessPoolExecutor(2) as workers:
        return list(zip(cases, workers.map(inspect_alone, cases), strict=True))


def report(what: str, count: int, wrong: list[tuple[Case, Result]]) -> None:
    print(f"{what}: {count - len(wrong)} of {count}")
    for case, result in wrong:
        print(f"  exit {result.code}: {case.kind} {case.panel} {' '.join(case.flags)}", flush=True)


def kinds() -> None:
    """Each kind once gross and once moderate, by turns on the LCD and the OLED."""
    named = [name for name, kind in KINDS.items() if kind.names and name != "nameless"]
    for strength, more in (("gross", []), ("moderate", ["--moderate"])):
        cases = []
        for number, name in enumerate(named, len(more)):
            panel = LCD if KINDS[name].needs_lcd or number % 2 else OLED
            case = on_bench(name, panel, SEED + 1000 * len(more) + number, 0.2)
            cases.append(Case(name, panel, case.flags + more))
        wrong = [(case, result) for case, result in results(cases) if not result.fails(case)]
        report(f"{strength} kinds that fail at their place", len(cases), wrong)


def good() -> None:
    """A hundred good units, over all the uniformity that their profile allows."""
    cases = []
    for number in range(100):
        rng, panel = random.Random(-SEED - number), OLED if number % 3 == 2 else LCD
        names = [name for name, kind in KINDS.items() if not kind.names and (panel == LCD or not kind.needs_lcd)]
        case = on_bench("good" if number % 2 else rng.choice(names), panel, SEED + 2000 + number, 0.35)
        uniformity = [f"--uniformity={rng.randint(*UNIFORMITIES[panel])}"] * (case.kind == "good")
        cases.append(Case(case.kind, panel, case.flags + uniformity))
    report("good units that pass", len(cases), [(case, result) for case, result in results(cases) if result.code])


def nameless() -> None:
    """How many are listed at their place, by width at half their depth and by contrast at their deepest."""
    cases = []
    for number, (size, contrast, turn) in enumerate(itertools.product(SIZES_MM, CONTRASTS, range(EACH))):
        panel = OLED if turn % 2 and size < 15 else LCD
        case = on_bench("nameless", panel, SEED + 3000 + number, 0.15)
        cases.append(Case(case.kind, panel, [*case.flags, f"--size={size}", f"--strength={contrast}"]))
    found = iter([result.is_listed for _, result in results(cases)])
    print("| Size |", *(f"{100 * contrast:.0f} % |" for contrast in CONTRASTS))
    for size in SIZES_MM:
        print(f"| {size} mm |", *(f"{sum(itertools.islice(found, EACH))} of {EACH} |" for _ in CONTRASTS))
