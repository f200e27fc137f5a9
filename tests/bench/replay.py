"""Replay beside OpenHTF running a test of one phase."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from timing import HERE, NITPICK, timed

OPENHTF = """
import openhtf
@openhtf.measures(openhtf.Measurement("x").in_range(0, 2))
def phase(test):
    test.measurements.x = 1
openhtf.Test(phase).execute(test_start=lambda: "A")
"""


def bare_s(command: list[str]) -> float:
    """Without GNU time around it, whose own start would be a quarter of a replay."""
    start = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - start


def replay() -> None:
    log = str(HERE.parents[1] / "fixtures/format-1/pass.jsonl")
    Path("one_phase.py").write_text(OPENHTF)
    python = os.environ.get("OPENHTF_PYTHON", sys.executable)
    commands = [[NITPICK, "replay", log], [python, "one_phase.py"]]
    ours, theirs = (timed(*command) for command in commands)
    rounds = [[bare_s(command) for command in commands] for _ in range(15)]
    ours.seconds, theirs.seconds = map(statistics.median, zip(*rounds, strict=True))
    print(f"one log {ours}; OpenHTF {theirs} ({theirs.seconds / ours.seconds:.0f}x)")
    Path("logs").mkdir()
    for count in (100, 1000):
        for number in range(count):
            shutil.copy(log, f"logs/{number}.jsonl")
        print(f"{count} logs {timed(NITPICK, 'replay', 'logs')}")
