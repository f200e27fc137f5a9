#!/usr/bin/env python3
"""Render a display module as a real bench sees it: render_unit.py, with effects added by flag.

    render_optics.py PANEL OUT_DIR [--seed N] [--bench N] [--clean] [--bayer] [--pwm] ...

Writes frames, frames.json and truth.json, which score_units.py scores. docs/inspection.md defines
the added fields. `--bench` seeds the panel model, the lens and the camera;
`--seed` seeds the one unit. Each magnitude has a random stream of its own, so one more flag changes
nothing else. The images are synthetic, and truth.json lists every magnitude drawn.
"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from optics_bench import (
    EFFECTS,
    METER_SPREAD,
    TYPICAL_LUMINANCE,
    depth_in_panel,
    draw_bench,
    draw_unit,
    is_oled,
    stream,
)
from optics_chain import Lens, Module, Sensor
from render_unit import (
    FULL_SCALE,
    GRAY,
    PANELS,
    mark_positions,
)


def photograph(module: Module, lens: Lens, sensor: Sensor) -> list[dict[str, Any]]:
    """Each lit field is exposed to about half of full scale, as a station would. Marks and black follow green."""
    panel, (px, py) = module.panel, module.panel.pitch
    marks = [[column, row] for column, row in mark_positions(panel)
             if depth_in_panel((column + 0.5) * px, (row + 0.5) * py, panel, module.bench.outline) > 5 * px]
    lit_marks = np.zeros(module.gain.shape, np.float32)
    for column, row in marks:
        lit_marks[row - 2 : row + 3, column - 2 : column + 3, 1] = 1
    shots = [  # file, drive, exposure as a multiple of green's
        ("green", np.eye(3)[1], 0), ("red", np.eye(3)[0], 0), ("blue", np.eye(3)[2], 0), ("white", np.ones(3), 0),
        ("gray128", np.full(3, GRAY), 0), ("marks", lit_marks, 1), ("black", np.zeros(3), 1),
        ("black-long", np.zeros(3), 100),
    ]
    frames: list[dict[str, Any]] = []
    for name, drive, multiple in shots:
        lens.shake()
        image = lens.image(module.light(drive, lens.axis_mm), module.defects)
        exposure = multiple * frames[0]["exposure_ms"] if multiple else 2000 / np.quantile(image[::7, ::7], 0.995)
        exposure = round(float(exposure), 1)
        file = sensor.save(name, image * (exposure * sensor.bands(exposure)))
        frames.append({"pattern": name.removesuffix("-long"), "file": file, "exposure_ms": exposure})
        if name == "marks":
            frames[-1] |= {"marks": marks, "mark_size_px": 5}
    lens.shake()
    return [*frames, {"pattern": "dust", "file": sensor.save("dust", lens.side_lit(module.defects)), "exposure_ms": 20}]


def measure(module: Module, options: argparse.Namespace) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The photometric truth, and the centre's readings. An OLED's black is under any meter's floor."""
    rng, typical = stream(options.seed, "meter"), TYPICAL_LUMINANCE.get(options.panel, 400)
    patterns = {"white": 1.0} if is_oled(module.panel) else {"white": 1.0, "black": 0.0}
    true = {name: typical * np.array(module.spot_readings(np.full(3, drive))) for name, drive in patterns.items()}
    read = {name: values * (1 + METER_SPREAD * rng.standard_normal(values.size)) for name, values in true.items()}
    if options.golden:
        rows = [f"{name},{n},{value:.5g},,\n" for name, values in read.items() for n, value in enumerate(values, 1)]
        (options.out / "readings.csv").write_text("".join(["pattern,point,luminance,x,y\n", *rows]))
    white, centre = true["white"], true["white"].size // 2
    points = [{"pattern": name, "point": n, "luminance": value}
              for name, values in true.items() for n, value in enumerate(values.tolist(), 1)]
    truth = {"luminance": white[centre], "uniformity": 100 * white.min() / white.max(), "points": points}
    return truth, [{"pattern": name, "point": "center", "luminance": float(f"{values[centre]:.5g}")}
                   for name, values in read.items()]


def render(options: argparse.Namespace) -> None:
    options.photometry |= options.golden
    effects = {name for name in EFFECTS if getattr(options, name.replace("-", "_"))}
    panel, bench_seed = PANELS[options.panel], options.seed if options.bench is None else options.bench
    bench = draw_bench(panel, effects, bench_seed, options.scale)
    defects = draw_unit(panel, bench, effects, options.seed, options.clean or options.golden)
    options.out.mkdir(parents=True, exist_ok=True)
    module, lens = Module(panel, bench, defects, options), Lens(panel, bench, bench_seed, options.seed)
    sensor = Sensor(lens, bench_seed, options)
    photometry, reference = measure(module, options) if options.photometry else ({}, [])
    manifest = {
        "full_scale": 255 if sensor.is_developed else FULL_SCALE,
        "frames": photograph(module, lens, sensor),
        "dark": sensor.save("dark", lens.uniform(0), 16),
        "flat": "no-flat" not in effects and sensor.save("flat", lens.uniform(2500), 16),
        "bayer": not sensor.is_developed and bench.bayer,
        "encoding": sensor.is_developed and "srgb",
        "subpixels": bench.subpixels != "rgb" and bench.subpixels,
        "outline": bench.outline,
        "distance_mm": bench.distance_mm,
        "reference": reference,
    }
    (options.out / "frames.json").write_text(json.dumps({key: value for key, value in manifest.items() if value}))
    truth = {"panel": options.panel, "effects": sorted(effects), "bench": asdict(bench), "defects": defects}
    (options.out / "truth.json").write_text(json.dumps(truth | photometry, indent=1))


def parse(words: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("panel", choices=PANELS)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="of the unit")
    parser.add_argument("--bench", type=int, help="seed of the model and the optics (default: --seed)")
    parser.add_argument("--clean", action="store_true", help="decoys only, no defect")
    parser.add_argument("--scale", type=float, help="sensor pixels for each display pixel (default: drawn)")
    for name, meaning in EFFECTS.items():
        parser.add_argument(f"--{name}", action="store_true", help=meaning.replace("%", "%%"))
    parser.add_argument("--golden", action="store_true", help="--photometry --clean, and readings.csv of all points")
    parser.add_argument("--luminance", type=float, help="of white in the centre, in cd/m² (default: drawn)")
    parser.add_argument("--uniformity", type=float, help="of white over the points, in percent (default: drawn)")
    options = parser.parse_args(words)
    if is_oled(PANELS[options.panel]) and (options.hot_spots or options.dark_rim):
        parser.error("--hot-spots and --dark-rim need a panel with a backlight")
    return options


if __name__ == "__main__":
    render(parse())
