"""Replay beside OpenHTF running a test of one phase."""

import os
import shutil
import sys
from pathlib import Path

from timing import HERE, NITPICK, in_turns, middle, timed

OPENHTF = """
import openhtf
@openhtf.measures(openhtf.Measurement("x").in_range(0, 2))
def phase(test):
    test.measurements.x = 1
openhtf.Test(phase).execute(test_start=lambda: "A")
"""


def replay() -> None:
    log = str(HERE.parents[1] / "fixtures/format-1/pass.jsonl")
    Path("one_phase.py").write_text(OPENHTF)
    python = os.environ.get("OPENHTF_PYTHON", sys.executable)
    ours, theirs = map(middle, in_turns(15, [NITPICK, "replay", log], [python, "one_phase.py"]))
    print(f"one log {ours}; OpenHTF {theirs} ({theirs.seconds / ours.seconds:.0f}x)")
    Path("logs").mkdir()
    for count in (100, 1000):
        for number in range(count):
            shutil.copy(log, f"logs/{number}.jsonl")
        print(f"{count} logs {timed(NITPICK, 'replay', 'logs')}")
