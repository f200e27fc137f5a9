"""What every part of the benchmark needs."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
NITPICK = os.environ.get("NITPICK", str(HERE.parents[1] / "target/release/nitpick"))
MODULE = ["--profile", "atm0500m27k"]
SIM = [*MODULE, "--station", "sim"]


@dataclass
class Timed:
    seconds: float
    mebibytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.mebibytes:.0f} MiB"


def timed(*words: str, stdin: str = "") -> Timed:
    start = time.perf_counter()
    command = ["time", "-qf", "%M", "-o", "peak", *words]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode > 1 or not done.stdout:
        sys.exit(f"{words} gave {done.returncode}: {done.stderr}")
    return Timed(seconds, int(Path("peak").read_text()) / 1024, done.stdout)


def in_turns(rounds: int, *commands: list[str]) -> list[list[Timed]]:
    """Each command's runs. They alternate, so that a busy spell slows all alike."""
    runs = [[timed(*command) for command in commands] for _ in range(rounds)]
    return [list(each) for each in zip(*runs, strict=True)]


def middle(runs: list[Timed]) -> Timed:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
