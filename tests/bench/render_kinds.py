#!/usr/bin/env python3
"""Render a module with one kind of defect from a display factory's list, or a good one that is hard to pass.

    render_kinds.py KIND PANEL OUT_DIR [--moderate] [--strength X] [--size MM] [--inset MM] [flags of render_optics.py]
    render_kinds.py --list

The defect changes the module's own light; the lens and the sensor are those of render_optics.py. `--seed` draws its
place, size and strength. The images are synthetic and the magnitudes are estimates (model-labelled).

truth.json gives `is_good`, the `names` that suit the defect, and its `places` in mm. A report is at the right place
within `reach_mm` of one of them, and anywhere if there are none. Kinds named `good...` must pass.
"""

import argparse
import json
from dataclasses import asdict

import numpy as np
from kinds_list import KINDS, LOW_GRAY
from kinds_unit import Unit
from optics_bench import EFFECTS, draw_bench, is_oled, stream
from optics_chain import Lens, Sensor
from render_optics import parse as parse_optics
from render_optics import photograph
from render_unit import FULL_SCALE, PANELS


def build(options: argparse.Namespace) -> Unit:
    panel, chosen = PANELS[options.panel], KINDS[options.kind]
    effects = {name for name in EFFECTS if getattr(options, name.replace("-", "_"))}
    unit = Unit(panel, draw_bench(panel, effects, options.bench, options.scale), options)
    spread = 1 if chosen.is_exact else stream(options.seed, "strength").uniform(0.9, 1.1)
    strength = options.strength or round(spread * (chosen.moderate if options.moderate else chosen.gross), 4)
    chosen.plant(unit, strength)
    unit.truth = {"panel": options.panel, "kind": options.kind, "is_good": not chosen.names, "names": chosen.names,
                  "strength": strength, "effects": sorted(effects), "bench": asdict(unit.bench)} | unit.truth
    return unit


def render(options: argparse.Namespace) -> None:
    unit = build(options)
    bench, lens = unit.bench, Lens(unit.panel, unit.bench, options.bench, options.seed)
    options.out.mkdir(parents=True, exist_ok=True)
    sensor = Sensor(lens, options.bench, options)
    frames = photograph(unit, lens, sensor)
    if unit.has_low_gray:
        image = lens.image(unit.light(np.full(3, LOW_GRAY), lens.axis_mm), unit.defects)
        exposure = round(float(2000 / np.quantile(image[::7, ::7], 0.995)), 1)
        file = sensor.save("gray32", image * (exposure * sensor.bands(exposure)))
        frames.insert(-1, {"pattern": "gray32", "file": file, "exposure_ms": exposure})
    manifest = {
        "full_scale": 255 if sensor.is_developed else FULL_SCALE,
        "frames": frames,
        "dark": sensor.save("dark", lens.uniform(0), 16),
        "flat": not options.no_flat and sensor.save("flat", lens.uniform(2500), 16),
        "bayer": not sensor.is_developed and bench.bayer,
        "encoding": sensor.is_developed and "srgb",
        "subpixels": bench.subpixels,
        "outline": bench.outline,
        "distance_mm": bench.distance_mm,
    }
    (options.out / "frames.json").write_text(json.dumps({key: value for key, value in manifest.items() if value}))
    (options.out / "truth.json").write_text(json.dumps(unit.truth))


def parse(words: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     allow_abbrev=False)
    parser.add_argument("kind", choices=KINDS, nargs="?", metavar="KIND")
    parser.add_argument("--list", action="store_true", help="print each kind, with its gross and moderate strength")
    parser.add_argument("--moderate", action="store_true", help="in place of gross")
    parser.add_argument("--strength", type=float, help="in the kind's own unit (default: drawn)")
    parser.add_argument("--size", type=float, help="in mm (default: drawn)")
    parser.add_argument("--inset", type=float, help="from the rim, in mm (default: drawn)")
    own, rest = parser.parse_known_args(words)
    if own.list or not own.kind:
        lines = (f"{name:18}{each.gross:<6}{each.moderate:<6}{each.plant.__doc__}\n" for name, each in KINDS.items())
        print(*lines, sep="", end="")
        parser.exit()
    options = argparse.Namespace(**vars(parse_optics(rest)), **vars(own))
    options.bench = options.seed if options.bench is None else options.bench
    if KINDS[own.kind].needs_lcd and is_oled(PANELS[options.panel]):
        parser.error(f"{own.kind} needs a rectangular LCD")
    return options


if __name__ == "__main__":
    render(parse())
