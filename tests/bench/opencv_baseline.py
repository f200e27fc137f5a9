#!/usr/bin/env python3
"""The OpenCV script that a test engineer would write in a day: the yardstick for speed and accuracy.

    opencv_baseline.py PANEL UNIT_DIR

Prints `defects` as `nitpick inspect` does, and `timing_ms` with decoding and analysis apart.
"""

import json
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from render_unit import COLOURS, PANELS, Panel


def monomials(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    return np.stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)], -1)


def register(image: np.ndarray, marks: np.ndarray, panel: Panel) -> np.ndarray:
    """Sensor position of a 3 by 3 grid of samples in every display pixel."""
    smooth = cv2.GaussianBlur(image, (0, 0), 2.5)
    _, _, stats, _ = cv2.connectedComponentsWithStats((smooth > 0.3 * smooth.max()).astype(np.uint8))
    centres = []
    for index in np.argsort(-stats[1:, 4])[: len(marks)] + 1:
        x, y, w, h = stats[index, :4] + [-4, -4, 8, 8]
        moments = cv2.moments(image[y : y + h, x : x + w])
        centres.append([x + moments["m10"] / moments["m00"], y + moments["m01"] / moments["m00"]])
    seen = np.array(centres)

    def corners(points: np.ndarray) -> np.ndarray:
        return np.array([points[np.argmax(points @ d)] for d in ([-1, -1], [1, -1], [1, 1], [-1, 1])], np.float32)

    def pair(turn: int) -> tuple[float, Any]:
        homography = cv2.getPerspectiveTransform(corners(marks), np.roll(corners(seen), turn, 0))
        distance = np.linalg.norm(cv2.perspectiveTransform(np.array([marks], np.float32), homography)[0][:, None] - seen, axis=2)
        return distance.min(1).sum(), seen[distance.argmin(1)]

    paired = min(pair(0), pair(2), key=lambda p: p[0])[1]
    size = np.array([panel.columns, panel.rows])
    shares = (marks + 0.5) / size
    basis = monomials(shares[:, 0], shares[:, 1], 3)
    fit = np.linalg.lstsq(basis, paired, rcond=None)[0]
    good = np.argsort(np.linalg.norm(basis @ fit - paired, axis=1))[:-3]
    fit = np.linalg.lstsq(basis[good], paired[good], rcond=None)[0]
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    u, v = (((np.arange(3 * n) + 0.5) / (3 * n)).astype(np.float32) for n in size)
    across, down = np.stack([u**i for i, _ in powers]), np.stack([v**j for _, j in powers], 1)
    return np.stack([(down * fit[:, axis].astype(np.float32)) @ across for axis in range(2)], -1)


def blobs(mask: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    for index in range(1, count):
        x, y, w, h = stats[index, :4]
        rows, columns = np.nonzero(labels[y : y + h, x : x + w] == index)
        yield rows + y, columns + x


def flatten(image: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The image over its smooth background, less one."""
    v, u = np.mgrid[-1 : 1 : image.shape[0] * 1j, -1 : 1 : image.shape[1] * 1j].astype(np.float32)
    basis, keep = monomials(u, v, 2), inside
    for _ in range(4):
        residual = image / (basis @ np.linalg.lstsq(basis[keep], image[keep], rcond=None)[0]) - 1
        keep = inside & (abs(residual) < 3 * 1.48 * np.median(abs(residual[inside])))
    return residual * inside


def analyse(panel: Panel, manifest: dict, raw: dict[str, np.ndarray]) -> list[dict]:
    dark = raw[manifest["dark"]]
    gain = cv2.divide(1000.0, cv2.subtract(raw[manifest["flat"]], dark, dtype=cv2.CV_32F))
    frames = sorted(manifest["frames"], key=lambda f: f["exposure_ms"])
    short = {f["pattern"]: f for f in reversed(frames)}
    long = {f["pattern"]: f for f in frames}

    def level(frame: dict) -> np.ndarray:
        signal = cv2.subtract(raw[frame["file"]], dark, dtype=cv2.CV_32F)
        return cv2.multiply(signal, gain, scale=1 / frame["exposure_ms"])

    grid = register(level(short["marks"]), np.array(short["marks"]["marks"]), panel)
    size, (px, py) = (panel.columns, panel.rows), panel.pitch

    def fine(frame: dict) -> np.ndarray:
        return cv2.remap(level(frame), grid, None, cv2.INTER_LINEAR)

    def pixels(image: np.ndarray, stripe: int = 1) -> np.ndarray:
        return cv2.resize(np.roll(image, 1 - stripe, 1) if stripe != 1 else image, size, interpolation=cv2.INTER_AREA)

    def background(image: np.ndarray) -> np.ndarray:
        coarse = cv2.medianBlur(np.ascontiguousarray(image[::4, ::4]), 5)
        return np.maximum(cv2.resize(coarse, size), 1e-6)

    v, u = np.mgrid[-1 : 1 : panel.rows * 1j, -1 : 1 : panel.columns * 1j]
    inside = (u * u + v * v < 0.95) if panel.is_round else (abs(u) < 0.995) & (abs(v) < 0.99)
    dust = pixels(fine(short["dust"]))
    inside &= cv2.dilate((dust > 2 * np.median(dust[::8, ::8])).astype(np.uint8), np.ones((5, 5))) == 0
    primaries = [pixels(fine(short[name]), stripe) for stripe, name in enumerate(COLOURS)]
    levels = [background(image) for image in primaries]
    ratios = np.stack([image / base for image, base in zip(primaries, levels)])
    found = []

    def add(kind: str, rows: Any, columns: Any, **rest: object) -> None:
        found.append({"kind": kind, "x_mm": (np.mean(columns) + 0.5) * px, "y_mm": (np.mean(rows) + 0.5) * py, **rest})

    for stripe, colour in enumerate(COLOURS):
        dead = ((ratios[stripe] < 0.5) & inside).sum(0) > 0.5 * np.maximum(inside.sum(0), 40)
        for column in np.flatnonzero(dead):
            add("line", panel.rows / 2, column, column=int(column), colour=colour)
            ratios[stripe, :, column - 1 : column + 2] = 1
    shade, glow = 1 - ratios.max(0), ratios.min(0) - 1
    for rows, columns in blobs((shade > 0.15) & inside):
        weight, points = shade[rows, columns], np.stack([columns * px, rows * py])
        area = (1 - ratios[:, rows, columns].mean(0)).sum() * px * py / 0.9
        spread = np.linalg.eigvalsh(np.cov(points, aweights=weight, ddof=0))[-1] if rows.size > 1 else 0
        if (length := float(np.sqrt(12 * spread))) > 1.1:
            add("fibre", rows, columns, length_mm=length, width_mm=float(area / length))
        else:
            diameter = float(np.sqrt(4 * area / np.pi))
            add("dark-spot", rows, columns, length_mm=diameter, width_mm=diameter)
    for rows, columns in blobs((glow > 0.15) & inside):
        if rows.size > 1:
            diameter = float(np.sqrt(4 * rows.size * px * py / np.pi))
            add("bright-spot", rows, columns, length_mm=diameter, width_mm=diameter)
    clear = inside & (cv2.dilate((shade > 0.15).astype(np.uint8), np.ones((3, 3))) == 0)
    for stripe, row, column in zip(*np.nonzero((ratios < 0.55) & clear)):
        add("dark-dot", row, column, column=int(column), row=int(row), colour=COLOURS[stripe])
    black = fine(short["black"])
    lit = pixels(black)
    peaks = (lit > 0.4 * levels[2]) & (lit == cv2.dilate(lit, np.ones((1, 3)))) & inside
    for row, column in zip(*np.nonzero(peaks)):
        stripe = int(black[3 * row + 1, 3 * column : 3 * column + 3].argmax())
        if lit[row, column] > 0.35 * levels[stripe][row, column]:
            add("bright-dot", row, column, column=int(column), row=int(row), colour=COLOURS[stripe])

    def coarse(frame: dict) -> np.ndarray:
        return cv2.medianBlur(cv2.resize(fine(frame), None, fx=1 / 12, fy=1 / 12, interpolation=cv2.INTER_AREA), 5)

    gray = coarse(short["gray128"])
    region = cv2.erode((gray > 0.6 * np.median(gray)).astype(np.uint8), np.ones((5, 5)), borderValue=0) > 0
    contrast = flatten(gray, region)
    for rows, columns in blobs(abs(contrast) > 0.012):
        depth = abs(contrast[rows, columns])
        peak = np.percentile(depth, 85)
        area = (depth > peak / 2).sum() * 16 * px * py
        if (semu := float(100 * peak / (1.97 / area**0.33 + 0.72))) > 1.2:
            add("mura", 4 * rows + 1.5, 4 * columns + 1.5, semu=semu)
    if not panel.is_round:
        leak = coarse(long["black"])
        for rows, columns in blobs(leak > 1.8 * np.median(leak)):
            if rows.size > 20:
                add("light-leak", 4 * rows + 1.5, 4 * columns + 1.5)
    return found


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    unit = Path(sys.argv[2])
    manifest = json.loads((unit / "frames.json").read_text())
    files = [manifest["dark"], manifest["flat"], *(frame["file"] for frame in manifest["frames"])]
    start = time.perf_counter()
    with ThreadPoolExecutor() as pool:
        raw: dict[str, Any] = dict(zip(files, pool.map(lambda name: cv2.imread(str(unit / name), cv2.IMREAD_UNCHANGED), files)))
    decoded = time.perf_counter()
    defects = analyse(PANELS[sys.argv[1]], manifest, raw)
    timing = {"decode": 1000 * (decoded - start), "analysis": 1000 * (time.perf_counter() - decoded)}
    print(json.dumps({"defects": defects, "timing_ms": timing}))
