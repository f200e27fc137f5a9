"""What makes a station trusted: due dates, the golden sample, and calibration against a reference."""

import json
import tomllib

import numpy as np
import pytest

# A plan of one reading, since these benches run in real time.
QUICK = 'extends = "atm0500m27k"\nname = "quick"\nplans.line = { warm_up = "fixed", warm_up_s = 0.1, measure = ["chromaticity"] }'
GOLDEN = '[golden.quick]\nserial = "G"\nevery_h = 8\nexpect = {{ white-x = {} }}'


@pytest.mark.parametrize(
    ("block", "tested", "said"),
    [
        ('[calibration_due]\nmeter = "2020-01-01"', [], "the calibration of meter was due on 2020-01-01"),
        (
            GOLDEN.format([0.29, 0.33]),
            [("G", "reference"), ("B", "production")],
            "refused A: the golden sample G is due",
        ),
        (GOLDEN.format([0.34, 0.35]), [("G", "reference")], "refused B: the golden sample G gave white-x"),
    ],
)
def test_the_line_tests_units_only_while_the_station_is_trusted(desk, block, tested, said):
    station = desk.serve_sim("atm0500m27k", "--sim-no-camera", "--sim-meter", "ca410")
    (desk.folder / "due.toml").write_text(f"{station}\n{block}\n")
    (desk.folder / "quick.toml").write_text(QUICK)
    out = desk.run("line", "--profile", "quick.toml", "--station", "due.toml", "--json", stdin="A\nG\nB\n", code=3)
    assert [(record["serial"], record["kind"]) for record in map(json.loads, out.splitlines())] == tested
    assert said in desk.said


def test_a_repeatability_study_stays_out_of_yield(desk):
    bench = ["--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera"]
    assert "luminance" in desk.run("calibrate", "repeatability", *bench, "--serial", "R", "--count", 5)
    assert desk.json("stats", "--simulated")["runs"] == 0


def colours(record):
    values = {check["id"]: check.get("value") for check in record["checks"]}
    return np.array([[values[f"{colour}-{axis}"] for axis in "xy"] for colour in ("white", "red", "green", "blue")])


def test_a_fitted_matrix_brings_a_filter_meter_to_the_spectroradiometer(desk):
    module = ["--profile", "pv13904py24g", "--serial", "R"]
    reference, filtered = (
        desk.json("run", *module, "--station", "sim", "--sim-no-camera", "--sim-meter", meter)
        for meter in ("cs2000", "ca410")
    )
    logs = ["--reference", reference["log"], "--colorimeter", filtered["log"]]
    table = desk.run("calibrate", "colorimeter", *logs, "--ccmx", "panel.ccmx")
    matrix = np.array(tomllib.loads(table)["meter"]["corrections"]["pv13904py24g"])
    rows = (desk.folder / "panel.ccmx").read_text().split("BEGIN_DATA\n")[1].splitlines()[:3]
    assert np.loadtxt(rows) == pytest.approx(matrix, abs=2e-6)

    def corrected(xy):
        xyz = np.column_stack([xy, 1 - xy.sum(axis=1)]) @ matrix.T
        return xyz[:, :2] / xyz.sum(axis=1, keepdims=True)

    assert np.abs(colours(filtered) - colours(reference)).max() > 0.002
    assert corrected(colours(filtered)) == pytest.approx(colours(reference), abs=1e-5)

    station = desk.serve_sim("pv13904py24g", "--sim-no-camera", "--sim-meter", "ca410")
    (desk.folder / "matched.toml").write_text(f"{station}\n{table}")
    record = desk.json("run", *module, "--station", "matched.toml")
    seen = [json.loads(line).get("seen", {}) for line in (desk.folder / record["log"]).read_text().splitlines()]
    reading = next(one["light"]["reading"] for one in seen if "light" in one)
    raw = np.array([[reading["raw"]["x"], reading["raw"]["y"]]]) / sum(reading["raw"].values())
    assert corrected(raw)[0] == pytest.approx([reading["xy"]["x"], reading["xy"]["y"]], abs=1e-9)
