#!/usr/bin/env python3
"""Render what a mono camera sees of one display module, with the truth beside it.

    render_unit.py PANEL OUT_DIR [--seed N] [--clean] [--scale 3.3] ...

Writes 12-bit frames as 16-bit PNG, frames.json and truth.json.
The images are synthetic: RGB stripes behind a black matrix, a lens with blur, distortion
and vignetting, and a sensor with shot noise, uneven gain and hot pixels.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy import sparse
from scipy.special import ndtr


@dataclass(frozen=True)
class Panel:
    columns: int
    rows: int
    width_mm: float
    height_mm: float
    contrast: float
    is_round: bool = False

    @property
    def pitch(self) -> tuple[float, float]:
        return self.width_mm / self.columns, self.height_mm / self.rows


PANELS = {
    "leadtek-7in-mipi": Panel(1024, 600, 154.21, 85.92, 800),
    "atm0500m27k": Panel(800, 480, 108.0, 64.8, 1000),
    "ltk104xgnct17": Panel(1024, 768, 210.43, 157.82, 1000),
    "pv13904py24g": Panel(454, 454, 35.41, 35.41, 1e6, is_round=True),
    "wks70003": Panel(1024, 600, 154.21, 85.92, 400),
}
COLOURS = ("red", "green", "blue")
LUMINANCE_SHARE = np.array([0.2126, 0.7152, 0.0722], np.float32)
FULL_SCALE, BLACK_LEVEL, ELECTRONS_PER_COUNT, READ_NOISE = 4095, 64, 2.5, 1.2
COUNTS_PER_MS = 130.0  # of a white field
SAMPLES = 9  # per display pixel, in the intermediate image
GRAY = (128 / 255) ** 2.2


def pixel_centres_mm(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    x = (np.arange(panel.columns, dtype=np.float32) + 0.5) * panel.pitch[0]
    y = (np.arange(panel.rows, dtype=np.float32) + 0.5) * panel.pitch[1]
    return np.meshgrid(x, y)


def draw_defects(panel: Panel, rng: np.random.Generator, clean: bool) -> list[dict]:
    """Defects at random, well apart. Dust and faint dots are decoys that no rule counts."""
    px, py = panel.pitch
    taken: list[tuple[float, float, float]] = []

    def place(radius: float) -> tuple[float, float]:
        for _ in range(10_000):
            x = rng.uniform(radius, panel.width_mm - radius)
            y = rng.uniform(radius, panel.height_mm - radius)
            half = panel.width_mm / 2
            if panel.is_round and np.hypot(x - half, y - half) > half - radius:
                continue
            if all(np.hypot(x - a, y - b) > radius + r for a, b, r in taken):
                taken.append((x, y, radius))
                return x, y
        raise RuntimeError("no room left on the panel")

    def dot(kind: str, level: float) -> dict:
        x, y = place(0.6)
        column, row, colour = int(x / px), int(y / py), int(rng.integers(3))
        return {"kind": kind, "column": column, "row": row, "colour": COLOURS[colour], "level": level,
                "x_mm": (column + (colour + 0.5) / 3) * px, "y_mm": (row + 0.5) * py}

    def shape(kind: str, length: float, width: float, margin: float, **rest: float) -> dict:
        x, y = place(length / 2 + margin)
        return {"kind": kind, "x_mm": x, "y_mm": y, "length_mm": length, "width_mm": width,
                "angle": rng.uniform(0, np.pi), **rest}

    def speck(kind: str, low: float, high: float) -> dict:
        width = rng.uniform(low, high)
        return shape(kind, width * rng.uniform(1, 1.4), width, 0.8)

    found = []
    if not clean:
        for _ in range(1 if panel.is_round else 2):
            width = rng.uniform(0.06, 0.14) * panel.height_mm + 1.5
            length = width * rng.uniform(1, 1.6)
            area = np.pi / 4 * length * width
            just_noticeable = (1.97 / area**0.33 + 0.72) / 100
            semu = rng.uniform(2, 4)
            contrast = semu * just_noticeable * rng.choice([-1, 1])
            found.append(shape("mura", length, width, 2.5, contrast=contrast, semu=semu))
        if not panel.is_round and rng.random() < 0.6:
            edge = rng.choice([0.0, panel.height_mm])
            found.append({"kind": "light-leak", "x_mm": rng.uniform(0.2, 0.8) * panel.width_mm, "y_mm": edge,
                          "length_mm": rng.uniform(14, 24), "width_mm": 7.0, "gain": rng.uniform(2, 5)})
        found += [shape("fibre", rng.uniform(1.5, 6), rng.uniform(0.06, 0.2), 0.8) for _ in range(2)]
        found += [speck("dark-spot", 0.18, 0.55) for _ in range(3)]
        if not panel.is_round:
            found.append(speck("bright-spot", 0.25, 0.55))
        found += [dot("bright-dot", rng.uniform(0.65, 1)) for _ in range(4)]
        found += [dot("dark-dot", rng.uniform(0, 0.35)) for _ in range(4)]
        first = found[-1 - 4 * int(rng.integers(2))]  # give one dot a neighbour
        found.append({**first, "row": first["row"] + 1, "y_mm": first["y_mm"] + py})
        if rng.random() < 0.5:
            for column in rng.permutation(np.arange(panel.columns // 8, panel.columns * 7 // 8)):
                if all(abs((column + 0.5) * px - x) > min(r, 3.5) for x, _, r in taken):
                    found.append({"kind": "line", "column": int(column), "colour": COLOURS[rng.integers(3)],
                                  "x_mm": (column + 0.5) * px, "y_mm": panel.height_mm / 2})
                    break
    found += [speck("dust", 0.12, 0.35) for _ in range(3)]
    found.append(dot("faint-dot", rng.uniform(0.08, 0.25)))
    return found


def local_axes(defect: dict, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    dx, dy = x - defect["x_mm"], y - defect["y_mm"]
    cos, sin = np.cos(defect.get("angle", 0)), np.sin(defect.get("angle", 0))
    return dx * cos + dy * sin, dy * cos - dx * sin


class Module:
    """The light that each sub-pixel gives for a pattern."""

    def __init__(self, panel: Panel, defects: list[dict], rng: np.random.Generator):
        self.panel, self.defects = panel, defects
        x, y = pixel_centres_mm(panel)
        u, v = 2 * x / panel.width_mm - 1, 2 * y / panel.height_mm - 1
        falloff = 1 - rng.uniform(0.03, 0.07) * u**2 - rng.uniform(0.03, 0.07) * v**2 + rng.uniform(-0.03, 0.03) * v
        if panel.is_round:
            falloff = falloff * (u**2 + v**2 <= 1)
        grain = 1 + 0.008 * rng.standard_normal((panel.rows, panel.columns, 3))
        self.gain = (falloff[..., None] * grain * LUMINANCE_SHARE).astype(np.float32)
        self.mura, self.leak = np.zeros_like(x), np.ones_like(x)
        for defect in defects:
            if defect["kind"] in ("mura", "light-leak"):
                a, b = local_axes(defect, x, y)
                radius = np.hypot(2 * a / defect["length_mm"], 2 * b / defect["width_mm"])
                if defect["kind"] == "mura":
                    self.mura += defect["contrast"] * 0.5 ** np.minimum(radius**6, 60)
                else:
                    self.leak += defect["gain"] * 0.5 ** np.minimum(radius**2, 60)

    def light(self, drive: np.ndarray, mura_share: float) -> np.ndarray:
        level = np.broadcast_to(drive, self.gain.shape).astype(np.float32)
        for defect in self.defects:
            if "colour" not in defect:
                continue
            where = (defect.get("row", slice(None)), defect["column"], COLOURS.index(defect["colour"]))
            if defect["kind"] in ("bright-dot", "faint-dot"):
                level[where] = max(level[where], defect["level"])
            else:
                level[where] *= defect.get("level", 0.0)
        level = level * (1 + mura_share * self.mura[..., None]) + self.leak[..., None] / self.panel.contrast
        return level * self.gain


def aperture_matrix(count: int, start: float, end: float, blur: float) -> sparse.csr_matrix:
    """Samples of each pixel's blurred opening, with three pixels of margin on either side."""
    offsets = np.arange(-3 * SAMPLES, 4 * SAMPLES)
    position = (offsets + 0.5) / SAMPLES
    profile = (ndtr((position - start) / blur) - ndtr((position - end) / blur)) / (end - start)
    rows = (np.arange(count)[:, None] + 3) * SAMPLES + offsets
    columns = np.repeat(np.arange(count), offsets.size)
    values = np.tile(profile, count).astype(np.float32)
    return sparse.csr_matrix((values, (rows.ravel(), columns)), shape=((count + 6) * SAMPLES, count))


class Camera:
    def __init__(self, panel: Panel, options: argparse.Namespace, rng: np.random.Generator):
        self.panel, self.rng, self.noise = panel, rng, options.noise
        mm = panel.pitch[0] / options.scale  # one sensor pixel, on the panel
        turn = np.radians(rng.uniform(-options.rotation, options.rotation))
        slack = abs(np.sin(turn))
        width = int((1.08 * panel.width_mm + slack * panel.height_mm) / mm) // 8 * 8
        height = int((1.10 * panel.height_mm + slack * panel.width_mm) / mm) // 8 * 8
        x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
        reach = np.hypot(width, height) / 2
        x, y = (x - width / 2) / reach, (y - height / 2) / reach
        r2 = x * x + y * y
        tilt = rng.uniform(-0.01, 0.01, 2)
        stretch = (1 + options.distortion * r2) / (1 + tilt[0] * x + tilt[1] * y) * reach * mm
        turn += np.pi if options.upside_down else 0
        shift = rng.uniform(-0.01, 0.01, 2)
        cos, sin = np.cos(turn), np.sin(turn)
        self.x_mm = ((x * cos - y * sin) * stretch + (0.5 + shift[0]) * panel.width_mm).astype(np.float32)
        self.y_mm = ((x * sin + y * cos) * stretch + (0.5 + shift[1]) * panel.height_mm).astype(np.float32)
        self.blur_mm = options.blur * mm
        px, py = panel.pitch
        wide, tall = options.opening_across / 2, options.opening_down / 2
        self.down = aperture_matrix(panel.rows, 0.5 - tall, 0.5 + tall, self.blur_mm / py)
        stripes = [(c + 0.5) / 3 for c in range(3)]
        self.across = [aperture_matrix(panel.columns, at - wide, at + wide, self.blur_mm / px) for at in stripes]
        self.response = ((1 - 0.22 * r2) * (1 + 0.006 * rng.standard_normal(x.shape))).astype(np.float32)
        self.offset = np.full(x.shape, BLACK_LEVEL, np.float32)
        self.offset.flat[rng.integers(x.size, size=40)] += rng.uniform(200, 1500, 40)

    def cover(self, defects: list[dict], kinds: tuple[str, ...]) -> np.ndarray:
        """How much of each sensor pixel the given defects cover, from 0 to 1."""
        total = np.zeros_like(self.x_mm)
        for defect in (d for d in defects if d["kind"] in kinds):
            reach = defect["length_mm"] / 2 + 0.4
            near = (abs(self.x_mm - defect["x_mm"]) < reach) & (abs(self.y_mm - defect["y_mm"]) < reach)
            a, b = local_axes(defect, self.x_mm[near], self.y_mm[near])
            half_l, half_w, blur = defect["length_mm"] / 2, defect["width_mm"] / 2, self.blur_mm
            if defect["kind"] == "fibre":
                total[near] += ndtr((half_l - abs(a)) / blur) * (ndtr((b + half_w) / blur) - ndtr((b - half_w) / blur))
            else:
                total[near] += ndtr((1 - np.hypot(a / half_l, b / half_w)) * np.sqrt(half_l * half_w) / blur)
        return total

    def project(self, light: np.ndarray) -> np.ndarray:
        rows = np.transpose(sum(self.across[c] @ light[..., c].T for c in range(3)))
        fine = self.down @ np.ascontiguousarray(rows)
        px, py = self.panel.pitch
        map_x, map_y = (self.x_mm / px + 3) * SAMPLES - 0.5, (self.y_mm / py + 3) * SAMPLES - 0.5
        return cv2.remap(fine, map_x, map_y, cv2.INTER_LINEAR)

    def expose(self, counts: np.ndarray, averaged: int = 1) -> np.ndarray:
        signal = counts * self.response
        spread = np.sqrt((np.maximum(signal, 0) / ELECTRONS_PER_COUNT + READ_NOISE**2) / averaged) * self.noise
        frame = self.offset + signal + spread * self.rng.standard_normal(signal.shape, np.float32)
        return np.clip(np.rint(frame), 0, FULL_SCALE).astype(np.uint16)


def mark_positions(panel: Panel) -> list[list[int]]:
    """A 7 by 5 grid, and one more mark that tells which way up the module lies."""
    span = (0.17, 0.83) if panel.is_round else (0.03, 0.97)
    columns = np.rint(np.linspace(*span, 7) * panel.columns).astype(int)
    rows = np.rint(np.linspace(*span, 5) * panel.rows).astype(int)
    grid = [[int(c), int(r)] for r in rows for c in columns]
    return [*grid, [int(columns[:2].mean()), int(rows[:2].mean())]]


def render(options: argparse.Namespace) -> None:
    panel, out = PANELS[options.panel], options.out
    rng = np.random.default_rng(options.seed)
    defects = draw_defects(panel, rng, options.clean)
    module, camera = Module(panel, defects, rng), Camera(panel, options, rng)
    out.mkdir(parents=True, exist_ok=True)

    def save(name: str, frame: np.ndarray) -> str:
        cv2.imwrite(str(out / f"{name}.png"), frame, [cv2.IMWRITE_PNG_COMPRESSION, 1])
        return f"{name}.png"

    dust = camera.cover(defects, ("dust",))
    grains = 0.95 * (camera.cover(defects, ("dark-spot",)) + dust)
    blocked = np.minimum(grains + options.opacity * camera.cover(defects, ("fibre",)), 0.95)
    passed = (1 - blocked) * (1 + 0.4 * camera.cover(defects, ("bright-spot",)))
    marks = mark_positions(panel)
    lit_marks = np.zeros(module.gain.shape, np.float32)
    for column, row in marks:
        lit_marks[row - 2 : row + 3, column - 2 : column + 3, 1] = 1
    shots = [  # file, pattern, drive, share of the mura's contrast, exposure in ms
        ("marks", "marks", lit_marks, 0.5, 8), ("white", "white", np.ones(3), 0.5, 8),
        ("gray128", "gray128", np.full(3, GRAY), 1.0, 36), ("red", "red", np.eye(3)[0], 0.5, 28),
        ("green", "green", np.eye(3)[1], 0.5, 8), ("blue", "blue", np.eye(3)[2], 0.5, 80),
        ("black", "black", np.zeros(3), 0.5, 8), ("black-long", "black", np.zeros(3), 0.5, 800),
    ]
    frames = []
    for name, pattern, drive, mura_share, exposure in shots:
        counts = camera.project(module.light(drive, mura_share)) * passed * (COUNTS_PER_MS * exposure)
        frames.append({"pattern": pattern, "file": save(name, camera.expose(counts)), "exposure_ms": exposure})
    frames[0] |= {"marks": marks, "mark_size_px": 5}
    frames.append({"pattern": "dust", "file": save("dust", camera.expose(30 + 1500 * dust)), "exposure_ms": 20})
    nothing = np.zeros_like(dust)
    manifest = {"full_scale": FULL_SCALE, "dark": save("dark", camera.expose(nothing, 16)),
                "flat": save("flat", camera.expose(nothing + 2500, 16)), "frames": frames}
    (out / "frames.json").write_text(json.dumps(manifest))
    (out / "truth.json").write_text(json.dumps({"panel": options.panel, "defects": defects}, indent=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("panel", choices=PANELS)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--clean", action="store_true", help="decoys only, no defect")
    parser.add_argument("--scale", type=float, default=3.3, help="sensor pixels per display pixel")
    parser.add_argument("--blur", type=float, default=0.65, help="sigma of the lens, in sensor pixels")
    parser.add_argument("--rotation", type=float, default=1.5, help="largest turn in the fixture, in degrees")
    parser.add_argument("--distortion", type=float, default=0.01, help="radial, at the sensor's corner")
    parser.add_argument("--noise", type=float, default=1.0, help="factor on the sensor's noise")
    parser.add_argument("--opening-across", type=float, default=0.273, help="of a sub-pixel, as a share of a pixel")
    parser.add_argument("--opening-down", type=float, default=0.84)
    parser.add_argument("--opacity", type=float, default=0.95, help="the share of the light that a fibre stops")
    parser.add_argument("--upside-down", action="store_true")
    render(parser.parse_args())
