"""Sheets of many units."""

import random
from pathlib import Path

from timing import MODULE, NITPICK, timed


def write_sheet(units: int) -> str:
    rng = random.Random(units)
    rows = ["serial,pattern,point,luminance,x,y"]
    for unit in range(units):
        rows += [f"U{unit:06},white,{point},{rng.uniform(950, 1150):.1f},0.310,0.329" for point in range(1, 10)]
        rows.append(f"U{unit:06},black,5,{rng.uniform(0.9, 1.3):.3f},,")
    Path(f"{units}.csv").write_text("\n".join(rows))
    return f"{units}.csv"


def sheets() -> None:
    files = [write_sheet(units) for units in (10_000, 100_000)]
    for more in ([], ["--out", "out", "--lot", "L"]):
        small, large = (timed(NITPICK, "judge", "--json", *MODULE, file, *more) for file in files)
        what = "judged and filed" if more else "judged"
        print(f"10,000 units {what} {small}; 100,000 {large} ({large.seconds / small.seconds:.1f}x)")
