"""Luminance from rendered frames, against the renderer's own truth."""

import json
import sys

import numpy as np
import pytest
import tifffile
from conftest import ROOT
from test_rendered_units import render

LCD, OLED = "atm0500m27k", "pv13904py24g"


def assert_points_are_true(record, truth):
    found = {(point["pattern"], point["point"]): point["luminance"] for point in record["points"]}
    assert found == {(p["pattern"], p["point"]): pytest.approx(p["luminance"], rel=0.01) for p in truth["points"]}
    assert next(c["value"] for c in record["checks"] if c["id"] == "uniformity") == pytest.approx(truth["uniformity"], abs=1)


@pytest.mark.parametrize(("panel", "effects"), [(LCD, "--dark-rim --no-flat --glare --pwm"), (OLED, "--srgb --diamond")])
def test_a_golden_unit_takes_out_the_lens_and_the_viewing_angle(desk, panel, effects):
    bench = f"--bench 920 --viewing-angle {effects}"
    render(desk.folder / "golden", panel, f"{bench} --seed 921 --golden")
    truth = render(desk.folder / "unit", panel, f"{bench} --seed 922 --photometry --uniformity 78")
    words = ["inspect", "--profile", panel, "unit"]
    assert_points_are_true(desk.json(*words, "--golden", "golden", "--out", "maps", code=1), truth)
    white = tifffile.imread(desk.folder / "maps/luminance-white.tiff")
    assert white[white.shape[0] // 2, white.shape[1] // 2] == pytest.approx(truth["luminance"], rel=0.1)
    assert np.allclose(np.genfromtxt(desk.folder / "maps/luminance-white.csv", delimiter=",")[1:, 1:], white, equal_nan=True)
    assert "uniformity" in desk.json(*words, code=1)["not_covered"]

    listed = desk.folder / "unit/frames.json"
    frames = json.loads(listed.read_text())
    for change, named in [
        ({"distance_mm": 1.03 * frames["distance_mm"]}, "distance_mm"),
        ({"reference": [{"pattern": "white", "point": "center", "luminance": 0}]}, "reference"),
    ]:
        listed.write_text(json.dumps(frames | change))
        desk.run(*words, "--golden", "golden", code=2)
        assert named in desk.said
    listed.write_text(json.dumps(frames))
    readings = desk.folder / "golden/readings.csv"
    readings.write_text("".join(row for row in readings.read_text().splitlines(True) if not row.startswith("white,2,")))
    desk.run(*words, "--golden", "golden", code=2)
    assert "readings.csv" in desk.said and "point 2" in desk.said


def test_a_far_camera_needs_no_golden_unit(desk):
    truth = render(desk.folder / "unit", OLED, "--seed 923 --photometry --clean --uniformity 70")
    assert_points_are_true(desk.json("inspect", "--profile", OLED, "unit", code=1), truth)


def test_colour_across_the_module_agrees_with_its_spectra(desk):
    """Red gains a tenth from side to side, and blue loses it."""
    import colour

    sys.path.insert(0, str(ROOT / "tests/bench"))
    import render_kinds
    from optics_bench import meter_points
    from render_unit import LUMINANCE_SHARE, PANELS

    words = ["tint-gradient", OLED, str(desk.folder / "unit"), "--seed=924", "--strength=0.1"]
    render_kinds.render(render_kinds.parse(words))
    gain = render_kinds.build(render_kinds.parse(words)).gain / LUMINANCE_SHARE
    primaries = np.array([colour.sd_to_XYZ(sd) for sd in colour.MSDS_DISPLAY_PRIMARIES["Apple Studio Display"].to_sds()])
    pitch = PANELS[OLED].pitch[0]
    spots = [gain[int(y / pitch) - 20 :, int(x / pitch) - 20 :][:40, :40] for x, y in meter_points(PANELS[OLED])]
    whites = [spot.mean((0, 1)) @ primaries for spot in spots]
    uv = colour.xy_to_Luv_uv(colour.XYZ_to_xy(whites))
    truth = np.linalg.norm(uv[:, None] - uv, axis=2).max()

    listed = desk.folder / "unit/frames.json"
    read = dict(zip(["red", "green", "blue", "white"], colour.XYZ_to_xy([*primaries, whites[2]]).tolist(), strict=True))
    reference = [{"pattern": name, "luminance": 350, "x": x, "y": y} for name, (x, y) in read.items()]
    listed.write_text(json.dumps(json.loads(listed.read_text()) | {"reference": reference}))
    record = desk.json("inspect", "--profile", OLED, "unit", code=None)
    found = next(check["value"] for check in record["checks"] if check["id"] == "colour-uniformity")
    assert truth > 0.004 and found == pytest.approx(truth, abs=0.0005)


def test_a_golden_unit_says_what_is_usual_for_grey(desk):
    """Through a near camera, some LCDs' greys all change from top to bottom."""
    sys.path.insert(0, str(ROOT / "tests/bench"))
    import cv2

    for name, seed in (("golden", 925), ("unit", 926)):
        render(desk.folder / name, OLED, f"--bench 925 --seed {seed} --golden")
        path = str(desk.folder / name / "gray128.png")
        counts = cv2.imread(path, cv2.IMREAD_UNCHANGED) - 64.0
        cv2.imwrite(path, (64 + counts * np.linspace(0.85, 1.15, len(counts))[:, None]).round().astype(np.uint16))
    words = ["inspect", "--profile", OLED, "unit"]
    assert "mura" in {defect["kind"] for defect in desk.json(*words, code=1)["defects"]}
    record = desk.json(*words, "--golden", "golden", code=None)
    assert "mura" not in {defect["kind"] for defect in record["defects"]}
    assert any("the golden unit shows mura" in warning for warning in record["warnings"])
