"""What a rendered bench and unit are like: each effect's magnitude, and the defects that are planted."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from render_unit import (
    COLOURS,
    LUMINANCE_SHARE,
    Panel,
    draw_defects,
)

Defect = dict[str, Any]
Span = tuple[float, float]

EFFECTS = {
    "bayer": "a colour camera's raw mosaic",
    "srgb": "a colour camera's finished 8-bit picture, as PNG",
    "jpeg": "the same, as JPEG",
    "coarse": "1 to 2.5 sensor pixels for each display pixel",
    "no-flat": "no flat frame",
    "soft-corners": "the lens blurs more away from its axis",
    "glare": "veiling glare in the lens",
    "viewing-angle": "a near camera: white falls and black glows toward the corners",
    "pwm": "a pulsed panel under a rolling shutter",
    "vibration": "the module moves between frames",
    "bgr": "blue is the first stripe",
    "horizontal": "the stripes lie along the rows",
    "diamond": "PenTile diamond: green in every pixel, red or blue in every other",
    "oled-spread": "each sub-pixel has its own gain, more so on grey",
    "sparkle": "an anti-glare surface",
    "hot-spots": "the LEDs of an edge light show faintly; a defective unit has a dim one",
    "dark-rim": "the backlight falls off in the last millimetres",
    "notch": "rounded corners and a notch",
    "weak-lines": "lines of 20 to 50 %",
    "partial-lines": "lines that end part of the way across",
    "pale": "fibres and specks that stop only part of the light",
    "colour-mura": "a tinted patch of unchanged luminance",
    "photometry": "a known luminance field, and a spot meter's reading of the centre",
}
TYPICAL_LUMINANCE = {"atm0500m27k": 1100.0, "pv13904py24g": 350.0}  # cd/m²; 400 is taken for the others
# What each filter of a colour sensor (rows) takes from each primary at full drive (columns).
FILTER_RESPONSE = np.array([[0.50, 0.09, 0.02], [0.10, 0.72, 0.18], [0.03, 0.15, 0.54]], np.float32)
SPOT_MM = 5.0  # diameter of the spot meter's field
METER_SPREAD = 0.001  # its repeatability


def stream(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def is_oled(panel: Panel) -> bool:
    return panel.contrast > 1e5


@dataclass(frozen=True)
class Bench:
    """What all units of one model on one bench share. An effect that is off is zero, or empty."""

    scale: float  # sensor pixels for each display pixel
    blur: float  # sigma, in sensor pixels
    turn_degrees: float
    distortion: float
    vignetting: float  # tan² of the field angle in the sensor's corner
    bayer: str
    jpeg_quality: int
    corner_blur: float  # further sigma at the panel's farthest point, in sensor pixels
    glare: float  # share of all light
    distance_mm: float
    half_angles: Span  # degrees across and down at which luminance halves
    glow: float  # factor on the leak of ideal crossed polarisers
    pwm_hz: float
    pwm_duty: float
    readout_ms: float
    shake: float  # largest move, in sensor pixels
    subpixels: str
    spread: float  # RMS on grey 128
    sparkle: float  # RMS
    led_pitch_mm: float
    led_ripple: float
    rim_loss: float
    rim_mm: float
    outline: dict[str, Any]
    black_response: float  # black is bluer than white, and the camera's filter is not the eye's


def draw_bench(panel: Panel, effects: set[str], seed: int, scale: float | None) -> Bench:
    def draw(name: str, low: float, high: float, effect: str = "") -> float:
        return round(float(stream(seed, name).uniform(low, high)), 4) if effect in effects | {""} else 0.0

    is_colour = bool(effects & {"bayer", "srgb", "jpeg"})
    scales = (1.0, 2.5) if "coarse" in effects else (4.2, 5.0) if is_colour else (2.8, 3.6)
    diagonal = panel.width_mm if panel.is_round else float(np.hypot(panel.width_mm, panel.height_mm))
    stripes = ("bgr" if "bgr" in effects else "rgb") + ("-horizontal" if "horizontal" in effects else "")
    width, depth = draw("notch width", 0.12, 0.3) * panel.width_mm, draw("notch depth", 0.05, 0.08) * panel.height_mm
    notch = {"x_mm": (panel.width_mm - width) / 2, "y_mm": -depth, "width_mm": width, "height_mm": 2 * depth,
             "radius_mm": 0.6 * depth}
    outline = {"corner_radius_mm": 0 if panel.is_round else round(draw("corner", 0.05, 0.12) * panel.height_mm, 2),
               "cutouts": [{key: round(value, 2) for key, value in notch.items()}]}
    angles = ((45, 55), (45, 55)) if is_oled(panel) else ((35, 50), (25, 40))
    return Bench(
        scale=scale or draw("scale", *scales),
        blur=draw("blur", 0.8, 1.0) if is_colour else draw("blur", 0.55, 0.8),
        turn_degrees=draw("turn", -1.5, 1.5),
        distortion=draw("distortion", -0.015, 0.015),
        vignetting=draw("vignetting", 0.1, 0.22),
        bayer=("rggb", "grbg", "gbrg", "bggr")[stream(seed, "bayer").integers(4)] if is_colour else "",
        jpeg_quality=int(draw("quality", 90, 97, "jpeg")),
        corner_blur=draw("corner blur", 0.9, 1.5, "soft-corners"),
        glare=draw("glare", 0.01, 0.03, "glare"),
        distance_mm=round(draw("distance", 1.3, 2.0, "viewing-angle") * diagonal),
        half_angles=(draw("across", *angles[0], "viewing-angle"), draw("down", *angles[1], "viewing-angle")),
        glow=0.0 if is_oled(panel) else draw("glow", 1, 2, "viewing-angle"),
        pwm_hz=draw("pwm", 240, 480 if is_oled(panel) else 1000, "pwm"),
        pwm_duty=draw("duty", 0.7, 0.92, "pwm"),
        readout_ms=draw("readout", 25, 60, "pwm"),
        shake=draw("shake", 0.4, 0.9, "vibration"),
        subpixels="diamond" if "diamond" in effects else stripes,
        spread=draw("spread", 0.02, 0.04, "oled-spread"),
        sparkle=draw("sparkle", 0.025, 0.06, "sparkle"),
        led_pitch_mm=draw("led pitch", 7, 10, "hot-spots"),
        led_ripple=draw("led ripple", 0.008, 0.014, "hot-spots"),
        rim_loss=draw("rim loss", 0.04, 0.1, "dark-rim"),
        rim_mm=draw("rim width", 0.6, 1.5, "dark-rim"),
        outline=outline if "notch" in effects else {},
        black_response=1 + draw("black response", 0.04, 0.12, "photometry"),
    )


def openings(subpixels: str) -> list[tuple[Span, Span]]:
    """Where red, green and blue lie in a pixel: across and down, as shares of its pitch."""
    if subpixels == "diamond":
        corner, middle = (-0.22, 0.22), (0.35, 0.65)
        return [(corner, corner), (middle, middle), (corner, corner)]
    thirds = [(n / 3 + 0.03, n / 3 + 0.303) for n in ((2, 1, 0) if subpixels.startswith("bgr") else (0, 1, 2))]
    whole = (0.08, 0.92)
    return [(whole, third) if subpixels.endswith("horizontal") else (third, whole) for third in thirds]


def depth_in_box(x: Any, y: Any, box: dict[str, float]) -> Any:
    """How far inside a rounded rectangle a point lies, in mm; negative outside."""
    dx = abs(x - box["x_mm"] - box["width_mm"] / 2) - box["width_mm"] / 2 + box["radius_mm"]
    dy = abs(y - box["y_mm"] - box["height_mm"] / 2) - box["height_mm"] / 2 + box["radius_mm"]
    return box["radius_mm"] - np.hypot(np.maximum(dx, 0), np.maximum(dy, 0)) - np.minimum(np.maximum(dx, dy), 0)


def depth_in_panel(x: Any, y: Any, panel: Panel, outline: dict[str, Any]) -> Any:
    """How far inside the lit area a point lies, in mm; negative outside."""
    radius = panel.width_mm / 2 if panel.is_round else outline.get("corner_radius_mm", 0)
    whole = {"x_mm": 0, "y_mm": 0, "width_mm": panel.width_mm, "height_mm": panel.height_mm, "radius_mm": radius}
    depth = depth_in_box(x, y, whole)
    for cutout in outline.get("cutouts", []):
        depth = np.minimum(depth, -depth_in_box(x, y, cutout))
    return depth


def meter_points(panel: Panel) -> list[Span]:
    """The built-in profile's points, in mm, row by row."""
    sixths = [(x / 6, y / 6) for y in (1, 3, 5) for x in (1, 3, 5)]
    shares = [(0.25, 0.25), (0.75, 0.25), (0.5, 0.5), (0.25, 0.75), (0.75, 0.75)] if panel.is_round else sixths
    return [(x * panel.width_mm, y * panel.height_mm) for x, y in shares]


def gap_mm(x: float, y: float, defects: list[Defect]) -> float:
    """From a point to the nearest defect that is no line."""
    gaps = (np.hypot(x - d["x_mm"], y - d["y_mm"]) - d.get("length_mm", 0) / 2 for d in defects if d["kind"] != "line")
    return float(min(gaps, default=np.inf))


def draw_line(panel: Panel, defects: list[Defect], rng: np.random.Generator, axis: str, **how: Any) -> Defect:
    """A `column` or a `row` that keeps clear of small defects. The other of the two is null, for the scorer."""
    index = ("column", "row").index(axis)
    key, count, pitch = ("x_mm", "y_mm")[index], (panel.columns, panel.rows)[index], panel.pitch[index]
    small = [d for d in defects if d["kind"] not in ("mura", "light-leak")]
    places = rng.permutation(np.arange(count // 5, count * 4 // 5))
    at = int(max(places[:40], key=lambda n: min(abs(n * pitch - d[key]) - d.get("length_mm", 0) / 2 for d in small)))
    line = {"kind": "line", "column": None, "row": None, "x_mm": panel.width_mm / 2, "y_mm": panel.height_mm / 2}
    return line | {axis: at, key: (at + 0.5) * pitch} | how


def draw_patch(defects: list[Defect], places: list[Span], length: float, width: float, area: float,
               contrast: float) -> Defect:
    """Mura at whichever of the places has most room."""
    broad = [d for d in defects if d["kind"] in ("mura", "light-leak")]
    x, y = max(places, key=lambda place: gap_mm(place[0], place[1], broad))
    return {"kind": "mura", "x_mm": x, "y_mm": y, "length_mm": length, "width_mm": width, "angle": 0.0,
            "contrast": contrast, "semu": 100 * abs(contrast) / (1.97 / area**0.33 + 0.72)}


def draw_further_defects(panel: Panel, bench: Bench, effects: set[str], seed: int, defects: list[Defect]) -> None:
    """Adds the defects that render_unit.py does not know."""
    if "pale" in effects:
        rng = stream(seed, "pale")
        for defect in (d for d in defects if d["kind"] in ("dark-spot", "fibre")):
            defect["opacity"] = rng.uniform(0.25, 0.5)
    if "hot-spots" in effects:
        rng, pitch = stream(seed, "dim led"), bench.led_pitch_mm
        leds = [(n * pitch, panel.height_mm) for n in range(2, int(panel.width_mm / pitch) - 1)]
        defects.append(draw_patch(defects, leds, 1.2 * pitch, pitch, np.pi / 8 * 1.2 * pitch**2, -rng.uniform(0.04, 0.07)))
    if "colour-mura" in effects:
        rng = stream(seed, "colour mura")
        width, tint = rng.uniform(0.14, 0.2) * panel.height_mm, rng.uniform(0.05, 0.09) * rng.choice([-1, 1])
        places = [(x * panel.width_mm, y * panel.height_mm) for x, y in rng.uniform(0.3, 0.7, (8, 2))]
        green = -tint * float((LUMINANCE_SHARE[0] - LUMINANCE_SHARE[2]) / LUMINANCE_SHARE[1])
        patch = draw_patch(defects, places, 1.3 * width, width, np.pi / 4 * 1.3 * width**2, tint)
        defects.append(patch | {"tint": [tint, green, -tint]})
    # A source line feeds one colour of a column, and a gate line a whole row.
    if "weak-lines" in effects:
        rng = stream(seed, "weak lines")
        for axis, key, low in (("column", "level", 0.5), ("row", "level", 0.5), ("column", "stuck", 0.2)):
            colour = {"colour": COLOURS[rng.integers(3)]} if axis == "column" else {}
            defects.append(draw_line(panel, defects, rng, axis, **colour, **{key: rng.uniform(low, low + 0.3)}))
    if "partial-lines" in effects:
        rng = stream(seed, "partial lines")
        for axis, key, level in (("column", "level", 0.0), ("row", "level", 0.0), ("column", "stuck", 1.0)):
            colour = {"colour": COLOURS[rng.integers(3)]} if axis == "column" else {}
            share = rng.uniform(0.1, 0.28) + (0.1 if panel.is_round else 0)
            defects.append(draw_line(panel, defects, rng, axis, **colour, **{key: level}, last_share=share))


def draw_unit(panel: Panel, bench: Bench, effects: set[str], seed: int, clean: bool) -> list[Defect]:
    defects = draw_defects(panel, stream(seed, "defects"), clean)
    if not clean:
        draw_further_defects(panel, bench, effects, seed, defects)
    for dot in (d for d in defects if d["kind"].endswith("-dot")):
        colour = COLOURS.index(dot["colour"])
        if bench.subpixels == "diamond" and colour != 1:
            dot["column"] += (dot["column"] + dot["row"] + colour // 2) % 2
        across, down = openings(bench.subpixels)[colour]
        dot["x_mm"] = (dot["column"] + sum(across) / 2) * panel.pitch[0]
        dot["y_mm"] = (dot["row"] + sum(down) / 2) * panel.pitch[1]

    def has_room(defect: Defect) -> bool:
        x, y, reach = defect["x_mm"], defect["y_mm"], defect.get("length_mm", 0) / 2 + 0.4
        if defect["kind"] == "line":
            return True
        if "photometry" in effects and min(gap_mm(px, py, [defect]) for px, py in meter_points(panel)) < SPOT_MM:
            return False
        if y in (0, panel.height_mm):  # it belongs on the edge
            return all(depth_in_box(x, y, cutout) < -reach for cutout in bench.outline.get("cutouts", []))
        return bool(depth_in_panel(x, y, panel, bench.outline) > reach)

    return list(filter(has_room, defects))


