#!/usr/bin/env python3
"""Each figure of docs/performance.md beside its yardstick. Name parts to run only those."""

import argparse
import os
import tempfile
from collections.abc import Callable

from inspection import accuracy, inspection
from kinds import good, kinds, nameless
from line import outage, soak
from month import shared, store
from optics import effects, mixtures
from replay import replay
from sheets import sheets
from takt import lag, takt
from throughput import fast, sixteen, slots

PARTS: dict[str, Callable[[], None]] = {
    "fast": fast,
    "slots": slots,
    "sixteen": sixteen,
    "takt": takt,
    "lag": lag,
    "inspect": lambda: inspection("3.3", "5.5", "8"),
    "accuracy": accuracy,
    "effects": effects,
    "mixtures": mixtures,
    "kinds": kinds,
    "good": good,
    "nameless": nameless,
    "replay": replay,
    "soak": lambda: soak(10_000, 4, "--sim-no-camera"),
    "soak-camera": lambda: soak(1000, 4, "--plan", "fast"),
    "sheets": sheets,
    "store": store,
    "shared": shared,
    "outage": outage,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    for part in parser.parse_args().parts or PARTS:
        print(f"== {part}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            os.environ["NITPICK_STATE"] = f"{folder}/state"
            PARTS[part]()
