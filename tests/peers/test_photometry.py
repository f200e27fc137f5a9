"""Luminance from rendered frames, against the renderer's own truth."""

import json

import numpy as np
import pytest
import tifffile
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
