"""From a module's light through the lens to the sensor's files."""

import argparse
from typing import Any

import cv2
import numpy as np
from optics_bench import (
    FILTER_RESPONSE,
    SPOT_MM,
    TYPICAL_LUMINANCE,
    Bench,
    Defect,
    Span,
    depth_in_panel,
    meter_points,
    openings,
    stream,
)
from render_unit import (
    BLACK_LEVEL,
    COLOURS,
    COUNTS_PER_MS,
    ELECTRONS_PER_COUNT,
    FULL_SCALE,
    LUMINANCE_SHARE,
    READ_NOISE,
    SAMPLES,
    Panel,
    aperture_matrix,
    local_axes,
    pixel_centres_mm,
)
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import ndtr


def smooth_field(panel: Panel, rng: np.random.Generator, uniformity: float) -> np.ndarray:
    """A tilted dome, 1 in the centre, whose dimmest meter point is the given share of its brightest."""
    dome, tilt, twist = rng.uniform(0.5, 1, 2), rng.uniform(0.3, 0.8, 2) * rng.choice([-1, 1], 2), rng.uniform(-0.3, 0.3)

    def field(x: np.ndarray, y: np.ndarray, depth: float) -> np.ndarray:
        u, v = 2 * x / panel.width_mm - 1, 2 * y / panel.height_mm - 1
        return 1 + depth * (tilt[0] * u + tilt[1] * v + twist * u * v - dome[0] * u**2 - dome[1] * v**2)

    def miss(depth: float) -> float:
        x, y = np.array(meter_points(panel)).T
        values = field(x, y, depth)
        return float(values.min() / values.max() - uniformity)

    return field(*pixel_centres_mm(panel), brentq(miss, 0, 2)).astype(np.float32)


class Module:
    """The light that each sub-pixel gives, as a share of a typical unit's white."""

    def __init__(self, panel: Panel, bench: Bench, defects: list[Defect], options: argparse.Namespace):
        self.panel, self.bench, self.defects = panel, bench, defects
        self.x, self.y = x, y = pixel_centres_mm(panel)
        rng, shape = stream(options.seed, "module"), (panel.rows, panel.columns, 3)
        uniformity = rng.uniform(0.78, 0.92) if options.photometry else rng.uniform(0.92, 0.96)
        field = smooth_field(panel, rng, options.uniformity / 100 if options.uniformity else uniformity)
        brightness, self.leak = rng.uniform(0.97, 1.12), np.full_like(x, 1 / panel.contrast)
        field *= options.luminance / TYPICAL_LUMINANCE.get(options.panel, 400) if options.luminance else brightness
        if options.photometry:
            self.leak *= rng.uniform(0.85, 1.15) * smooth_field(panel, rng, rng.uniform(0.82, 0.92))
        self.angle_spread = rng.uniform(0.98, 1.02)  # no two units' films are quite alike
        depth = depth_in_panel(x, y, panel, bench.outline)
        field *= depth > 0
        if bench.rim_loss:
            field *= 1 - bench.rim_loss * np.exp(-np.maximum(depth, 0) / bench.rim_mm)
        if bench.led_ripple:  # a ripple of this pitch fades within about a third of it
            fading = np.exp(-3 * (panel.height_mm - y) / bench.led_pitch_mm)
            field *= 1 + bench.led_ripple * np.cos(2 * np.pi * x / bench.led_pitch_mm) * fading
        # One facet of an anti-glare surface lies over parts of all three sub-pixels.
        facets = 0.6 * rng.standard_normal((*shape[:2], 1), np.float32) + 0.8 * rng.standard_normal(shape, np.float32)
        self.gain = field[..., None] * LUMINANCE_SHARE * (1 + bench.sparkle * facets)
        self.gain *= 1 + 0.008 * rng.standard_normal(shape, np.float32)
        self.spread = bench.spread * rng.standard_normal(shape, np.float32)
        if bench.subpixels == "diamond":
            is_blue = np.indices(shape[:2]).sum(0) % 2
            self.gain[..., 0] *= 2 * (1 - is_blue)
            self.gain[..., 2] *= 2 * is_blue
        self.mura, self.tint = np.zeros_like(x), np.ones(shape, np.float32)
        for defect in (d for d in defects if d["kind"] in ("mura", "light-leak")):
            a, b = local_axes(defect, x, y)
            radius = np.hypot(2 * a / defect["length_mm"], 2 * b / defect["width_mm"])
            if defect["kind"] == "light-leak":
                self.leak += defect["gain"] / panel.contrast * 0.5 ** np.minimum(radius**2, 60)
            elif "tint" in defect:
                self.tint += np.array(defect["tint"]) * 0.5 ** np.minimum(radius**6, 60)[..., None]
            else:
                self.mura += defect["contrast"] * 0.5 ** np.minimum(radius**6, 60)

    def levels(self, drive: np.ndarray) -> np.ndarray:
        """The drive, as faulty sub-pixels and lines follow it."""
        level = np.broadcast_to(drive, self.gain.shape).astype(np.float32)
        for defect in (d for d in self.defects if d["kind"] == "line" or d["kind"].endswith("-dot")):
            where = [slice(int(count * (1 - defect.get("last_share", 1))), None) if defect.get(key) is None
                     else defect[key] for key, count in (("row", self.panel.rows), ("column", self.panel.columns))]
            at = (*where, COLOURS.index(defect["colour"]) if "colour" in defect else slice(None))
            if defect["kind"] in ("bright-dot", "faint-dot") or "stuck" in defect:
                level[at] = np.maximum(level[at], defect["stuck"] if "stuck" in defect else defect["level"])
            else:
                level[at] *= defect.get("level", 0.0)
        return level

    def light(self, drive: np.ndarray, axis_mm: Span | None = None) -> np.ndarray:
        """Toward a camera that stands over `axis_mm` or, without one, straight up into a spot meter."""
        bench, leak, falloff = self.bench, self.leak, np.ones_like(self.leak)
        if axis_mm and bench.distance_mm:
            across, down = (self.x - axis_mm[0]) / bench.distance_mm, (self.y - axis_mm[1]) / bench.distance_mm
            angles = [np.degrees(np.arctan(slope)) / half for slope, half in zip((across, down), bench.half_angles)]
            falloff = 0.5 ** (self.angle_spread * (angles[0] ** 2 + angles[1] ** 2))
            # Seen aslant, crossed polarisers are no longer square: they pass (sin²θ sin 2φ / 2n²)², with n = 1.5.
            leak = leak + bench.glow * (across * down / (1 + across**2 + down**2) / 1.5**2) ** 2
        mura_share, spread_share = (1.0, 1.0) if 0 < drive.max() < 1 else (0.5, 0.65)
        level = self.levels(drive) * (1 + mura_share * self.mura[..., None]) * (1 + spread_share * self.spread)
        leak = leak * (bench.black_response if axis_mm else 1)
        return ((level * self.tint + leak[..., None]) * self.gain * falloff[..., None]).astype(np.float32)

    def spot_readings(self, drive: np.ndarray) -> list[float]:
        luminance = self.light(drive).sum(2)
        spots = (np.hypot(self.x - x, self.y - y) < SPOT_MM / 2 for x, y in meter_points(self.panel))
        return [float(luminance[spot].mean()) for spot in spots]


class Lens:
    """From the module's light to counts a millisecond on the sensor."""

    def __init__(self, panel: Panel, bench: Bench, bench_seed: int, seed: int):
        self.panel, self.bench, self.rng = panel, bench, stream(seed, "vibration")
        self.mm = mm = panel.pitch[0] / bench.scale  # one sensor pixel, on the panel
        slack = float(np.sin(np.radians(abs(bench.turn_degrees) + 0.3)))
        width = int((1.08 * panel.width_mm + slack * panel.height_mm) / mm) // 16 * 16
        height = int((1.10 * panel.height_mm + slack * panel.width_mm) / mm) // 16 * 16
        reach = float(np.hypot(width, height)) / 2
        x, y = np.meshgrid(*((np.arange(count, dtype=np.float32) - count / 2) / reach for count in (width, height)))
        self.r2 = x * x + y * y
        tilt, offset = stream(bench_seed, "mount").uniform(-0.01, 0.01, (2, 2)).tolist()
        play = stream(seed, "nest").uniform(-0.2, 0.2, 3).tolist()  # of the unit in its nest: mm, mm, degrees
        self.axis_mm = ((0.5 + offset[0]) * panel.width_mm + play[0], (0.5 + offset[1]) * panel.height_mm + play[1])
        cos, sin = (float(of(np.radians(bench.turn_degrees + play[2]))) for of in (np.cos, np.sin))
        stretch = (1 + bench.distortion * self.r2) / (1 + tilt[0] * x + tilt[1] * y) * (reach * mm)
        self.x_mm = (x * cos - y * sin) * stretch + self.axis_mm[0]
        self.y_mm = (x * sin + y * cos) * stretch + self.axis_mm[1]
        self.shift_mm = [0.0, 0.0]
        # Which colour filter lies over each sensor pixel.
        tile = np.array(["rgb".index(letter) for letter in bench.bayer or "gggg"], np.uint8).reshape(2, 2)
        self.mosaic = np.tile(tile, (height // 2, width // 2))

    def shake(self) -> None:
        self.shift_mm = (self.rng.uniform(-1, 1, 2) * self.bench.shake * self.mm).tolist()

    def aperture(self, axis: int, span: Span) -> sparse.csr_matrix:
        count = (self.panel.columns, self.panel.rows)[axis]
        matrix = aperture_matrix(count, *span, self.bench.blur * self.mm / self.panel.pitch[axis])
        matrix.data[matrix.data < 1e-5] = 0
        matrix.eliminate_zeros()
        return matrix

    def project(self, light: np.ndarray, colours: list[int]) -> np.ndarray:
        rows: dict[Span, Any] = {}
        for colour in colours:
            across, down = openings(self.bench.subpixels)[colour]
            rows[down] = rows.get(down, 0) + (self.aperture(0, across) @ light[..., colour].T).T
        downs = sparse.hstack([self.aperture(1, down) for down in rows], "csr")
        fine = downs @ np.ascontiguousarray(np.vstack(list(rows.values())))
        maps = [(place + (shift + 3 * pitch)) * (SAMPLES / pitch) - 0.5
                for place, shift, pitch in zip((self.x_mm, self.y_mm), self.shift_mm, self.panel.pitch)]
        return cv2.remap(fine, maps[0], maps[1], cv2.INTER_LINEAR)

    def cover(self, defect: Defect) -> tuple[tuple[slice, slice], np.ndarray]:
        """A window of the sensor, and how much of each pixel in it a particle covers."""
        distance = np.hypot(self.x_mm[::16, ::16] - defect["x_mm"], self.y_mm[::16, ::16] - defect["y_mm"])
        row, column = (16 * int(at) for at in np.unravel_index(distance.argmin(), distance.shape))
        reach = int(defect["length_mm"] / 2 / self.mm) + 24
        window = slice(max(row - reach, 0), row + reach), slice(max(column - reach, 0), column + reach)
        a, b = local_axes(defect, self.x_mm[window] + self.shift_mm[0], self.y_mm[window] + self.shift_mm[1])
        half_l, half_w, blur = defect["length_mm"] / 2, defect["width_mm"] / 2, self.bench.blur * self.mm
        if defect["kind"] == "fibre":
            return window, ndtr((half_l - abs(a)) / blur) * (ndtr((b + half_w) / blur) - ndtr((b - half_w) / blur))
        return window, ndtr((1 - np.hypot(a / half_l, b / half_w)) * np.sqrt(half_l * half_w) / blur)

    def scatter(self, image: np.ndarray) -> np.ndarray:
        """Soft corners and veiling glare. Both move light about, and lose none."""
        bench = self.bench
        if bench.corner_blur:
            softness = np.minimum(self.r2 / (0.42 if self.panel.is_round else 0.8), 1)
            image += softness * (cv2.GaussianBlur(image, (0, 0), bench.corner_blur) - image)
        if bench.glare:
            small = cv2.resize(image, None, fx=1 / 16, fy=1 / 16, interpolation=cv2.INTER_AREA)
            halo, veil = (cv2.GaussianBlur(small, (0, 0), share * small.shape[1], borderType=cv2.BORDER_CONSTANT)
                          for share in (0.012, 0.1))
            image += bench.glare * (cv2.resize((halo + veil) / 2, image.shape[::-1]) - image)
        return image

    def image(self, light: np.ndarray, defects: list[Defect]) -> np.ndarray:
        changes = {"dark-spot": -0.95, "fibre": -0.95, "dust": -0.95, "bright-spot": 0.4}
        particles = [(-d.get("opacity", -changes[d["kind"]]), *self.cover(d)) for d in defects if d["kind"] in changes]
        total = np.zeros_like(self.r2)
        for colours in [[0], [1], [2]] if self.bench.bayer else [[0, 1, 2]]:
            part = self.project(light, colours)
            for change, window, covered in particles:
                part[window] *= 1 + change * covered
            part = self.scatter(part)
            if self.bench.bayer:
                part *= (FILTER_RESPONSE[:, colours[0]] / LUMINANCE_SHARE[colours[0]])[self.mosaic]
            total += part
        return total * COUNTS_PER_MS

    def uniform(self, counts: float) -> np.ndarray:
        """A white source that fills the view."""
        return counts * FILTER_RESPONSE.sum(1)[self.mosaic]

    def side_lit(self, defects: list[Defect]) -> np.ndarray:
        image = np.full_like(self.r2, 30)
        for window, covered in (self.cover(d) for d in defects if d["kind"] == "dust"):
            image[window] += 1500 * covered
        return self.scatter(image) * self.uniform(1)


class Sensor:
    """From counts to files."""

    def __init__(self, lens: Lens, bench_seed: int, options: argparse.Namespace):
        self.bench, self.mosaic, self.out = lens.bench, lens.mosaic, options.out
        self.is_developed = options.srgb or options.jpeg
        self.rng, own = stream(options.seed, "noise"), stream(bench_seed, "sensor")
        cos4 = 1 / (1 + self.bench.vignetting * lens.r2) ** 2
        self.response = cos4 * (1 + 0.006 * own.standard_normal(cos4.shape, np.float32))
        self.offset = np.full(cos4.shape, BLACK_LEVEL, np.float32)
        if not self.is_developed:  # such a camera hides its hot pixels
            self.offset.flat[own.integers(cos4.size, size=40)] += own.uniform(200, 1500, 40)

    def bands(self, exposure_ms: float) -> np.ndarray:
        """Each sensor row opens later than the one above, and so catches another share of the pulses."""
        bench, rows = self.bench, len(self.offset)
        if not bench.pwm_hz:
            return np.ones((rows, 1), np.float32)
        opens = self.rng.random() + np.linspace(0, bench.readout_ms * bench.pwm_hz / 1000, rows)
        periods = exposure_ms * bench.pwm_hz / 1000
        before, after = (np.floor(t) + np.minimum(t % 1 / bench.pwm_duty, 1) for t in (opens, opens + periods))
        return ((after - before) / periods).astype(np.float32)[:, None]

    def develop(self, raw: np.ndarray) -> np.ndarray:
        """Black level, white balance, demosaicing and the sRGB curve; no sharpening or tone mapping."""
        balanced = (raw.astype(np.float32) - BLACK_LEVEL) / FILTER_RESPONSE.sum(1)[self.mosaic]
        counts = np.clip(np.rint(balanced), 0, FULL_SCALE).astype(np.uint16)
        linear = np.arange(FULL_SCALE + 1) / FULL_SCALE
        curve = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
        code = getattr(cv2, f"COLOR_Bayer{self.bench.bayer.upper()}2BGR")
        return np.rint(255 * curve).astype(np.uint8)[cv2.cvtColor(counts, code)]

    def save(self, name: str, counts: np.ndarray, averaged: int = 1) -> str:
        signal = np.maximum(counts * self.response, 0)
        spread = np.sqrt((signal / ELECTRONS_PER_COUNT + READ_NOISE**2) / averaged)
        signal += self.offset + spread * self.rng.standard_normal(signal.shape, np.float32)
        raw = np.clip(np.rint(signal), 0, FULL_SCALE).astype(np.uint16)
        quality = [cv2.IMWRITE_JPEG_QUALITY, self.bench.jpeg_quality] if self.bench.jpeg_quality else []
        file = f"{name}.jpg" if quality else f"{name}.png"
        if not cv2.imwrite(str(self.out / file), self.develop(raw) if self.is_developed else raw, quality):
            raise OSError(f"{self.out / file} could not be written")
        return file


