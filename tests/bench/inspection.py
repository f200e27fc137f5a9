"""Inspection beside an OpenCV script, and beside merely reading the frames from memory."""

import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
from render_unit import PANELS
from timing import HERE, NITPICK, Timed, in_turns, middle

PANEL = "ltk104xgnct17"


def one_read(unit: Path) -> tuple[float, float]:
    """The megapixels of a frame, and the milliseconds that two threads take to find each frame's greatest count."""
    frames = [np.asarray(cv2.imread(str(path), cv2.IMREAD_UNCHANGED)) for path in unit.glob("*.png")]
    halves, times = [half for frame in frames for half in np.array_split(frame, 2)], []
    with ThreadPoolExecutor(2) as threads:
        for _ in range(5):
            start = time.perf_counter()
            list(threads.map(np.max, halves))
            times.append(time.perf_counter() - start)
    return frames[0].size / 1e6, 1000 * statistics.median(times)


def analysis_ms(runs: list[Timed]) -> float:
    return float(statistics.median(json.loads(run.output)["timing_ms"]["analysis"] for run in runs))


def inspection(*scales: str) -> None:
    for scale in scales:
        subprocess.run([sys.executable, HERE / "render_unit.py", PANEL, "unit", "--scale", scale], check=True)
        ours, theirs = in_turns(
            5,
            [NITPICK, "inspect", "unit", "--profile", PANEL, "--json"],
            [sys.executable, str(HERE / "opencv_baseline.py"), PANEL, "unit"],
        )
        own = float(subprocess.check_output([Path(NITPICK).parent / "examples/in_memory", PANEL, "unit"]))
        (megapixels, read_ms), other = one_read(Path("unit")), analysis_ms(theirs)
        print(f"{megapixels:.0f} megapixels: analysis {own:.0f} ms against {other:.0f} ms ({other / own:.1f}x)")
        print(
            f"  {own / megapixels:.1f} ms a megapixel; {own / read_ms:.1f} times one read of the frames ({read_ms:.0f} ms)"
        )
        whole, script = middle(ours), middle(theirs)
        print(f"  process {whole} against {script}: ", end="")
        print(
            f"{script.seconds / whole.seconds:.1f}x as fast in {whole.mebibytes / script.mebibytes:.2f} of the memory"
        )


def accuracy() -> None:
    """Forty units, a third of them clean, over the optics that the manual allows. BENCH_SEED picks others."""
    seed = int(os.environ.get("BENCH_SEED", "5000"))
    rng, renders = random.Random(seed), []
    for index, panel in zip(range(40), itertools.cycle(PANELS)):
        optics = {
            "seed": seed + index,
            "scale": rng.uniform(2.5, 6),
            "blur": rng.uniform(0.45, 1.1),
            "noise": rng.uniform(1, 2),
            "rotation": rng.uniform(0, 4),
            "distortion": rng.uniform(0, 0.02),
            "opening-across": rng.uniform(0.18, 0.31),
            "opening-down": rng.uniform(0.45, 0.92),
            "opacity": rng.uniform(0.3, 0.95),
        }
        flags = [f"--{name}={value}" for name, value in optics.items()]
        flags += ["--clean"] * (index % 3 == 0) + ["--upside-down"] * (index % 4 == 0)
        renders.append([sys.executable, str(HERE / "render_unit.py"), panel, f"unit-{index}", *flags])
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(subprocess.check_call, renders))
    command = f"{NITPICK} inspect --profile {{panel}} --json {{dir}}"
    subprocess.run([sys.executable, HERE / "score_units.py", command, *Path().glob("unit-*")], check=False)
