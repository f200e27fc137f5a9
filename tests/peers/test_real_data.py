import csv
import json
import math

import cv2
import numpy as np
import openpyxl
import pytest
from conftest import ROOT


def values(record):
    return {check["id"]: check["value"] for check in record["checks"]}


def photo(desk, path, pattern):
    return desk.json("inspect", "--profile", "ltk104xgnct17", path, "--pattern", pattern, code=None)


@pytest.mark.parametrize(
    ("name", "pattern", "kind", "places", "reach", "most"),
    [
        (
            "backlight-four-spots.png",
            "white",
            "bright-spot",
            [(1504, 370), (1773, 744), (1783, 1076), (756, 1150)],
            5,
            20,
        ),
        ("lcd-faint-spots.bmp", "white", "fibre", [(1005, 825)], 30, 20),
        ("tv-dead-columns.jpg", "red", "line", [(510, 234)], 10, 8),
        ("tv-crack.jpg", "blue", "fibre", [(360, 222)], 20, 8),
    ],
)
def test_labelled_defects_in_photographs_are_found_and_not_buried(desk, data, name, pattern, kind, places, reach, most):
    defects = photo(desk, data / "real/panel-photos" / name, pattern)["defects"]
    for place in places:
        assert any(d["kind"] == kind and math.dist(place, (d["image_x"], d["image_y"])) < reach for d in defects)
    assert len(defects) <= most


def test_a_marked_film_never_passes(desk, data):
    assert photo(desk, data / "real/panel-photos/lcd-marked-film.bmp", "white")["verdict"] == "fail"


@pytest.mark.parametrize("grey", [16, 32, 64, 128, 192])
def test_real_luminance_maps_have_no_dead_pixel(desk, data, grey):
    light = np.loadtxt(data / f"real/pixel-luminance-maps/grey-{grey}.csv", delimiter=",")
    cv2.imwrite(str(desk.folder / "map.png"), (light / light.max() * 60000).astype(np.uint16))
    assert [d for d in photo(desk, "map.png", f"gray{grey}")["defects"] if d["kind"] != "mura"] == []


def test_real_ramps_give_their_gamma_or_fail(desk, data):
    found = values(desk.json("judge", "--profile", "pv13904py24g", data / "real/grey-ramps/ca410-wrgb.csv", code=1))
    assert [found["gamma"], found["gamma-red"]] == pytest.approx([2.276, 2.405], abs=0.002)
    # What colour-science (Ohno 2013) gives for the x and y that the file prints.
    assert found["cct"] == pytest.approx(9496.6, abs=2)
    crushed = desk.json("judge", "--profile", "pv13904py24g", data / "real/grey-ramps/crushed-shadows-rgb.csv", code=1)
    assert "crushed" in next(c for c in crushed["checks"] if c["id"] == "gamma" and c["verdict"] == "fail")["detail"]


@pytest.mark.parametrize(("name", "hz", "db"), [("vrr-10hz", 10, -52.8), ("vrr-2hz", 2, -53.9)])
def test_real_displays_give_their_flicker(desk, data, name, hz, db):
    found = desk.json("waveform", "flicker", data / f"real/display-waveforms/{name}.json")
    assert found["frequency_hz"] == pytest.approx(hz, abs=0.05)
    assert found["jeita_db"] == pytest.approx(db, abs=0.4)


@pytest.mark.parametrize(("name", "db"), [("vrr-10hz", -52.8), ("vrr-2hz", -53.9)])
def test_a_real_steady_picture_has_no_edge_and_its_drift_is_no_flicker(desk, data, name, db):
    path = data / f"real/display-waveforms/{name}.json"
    desk.run("waveform", "response", path, code=3)
    recorded = json.loads(path.read_text())
    seconds, light = (np.ravel(recorded[key])[10_000:] for key in ("x_time", "y_luminance"))
    np.savetxt(desk.folder / "warming.csv", np.c_[seconds, light * (1 - 0.08 * np.exp(-seconds / 4))], delimiter=",")
    assert desk.json("waveform", "flicker", "warming.csv")["jeita_db"] == pytest.approx(db, abs=0.4)


def test_a_real_argyll_file_gives_its_gamma_and_contrast(desk, data):
    found = values(desk.json("judge", "--profile", "pv13904py24g", data / "real/grey-ramps/dell-up2516d.ti3", code=1))
    assert [found["luminance"], found["gamma"], found["contrast"]] == pytest.approx([115.02, 2.213, 628], rel=0.005)


@pytest.mark.parametrize("name", ["Hue_Color_Day", "Hue_Color_Night"])
def test_real_lamps_give_their_full_pwm(desk, data, name):
    found = desk.json("waveform", "flicker", data / f"real/lamp-flicker/{name}.csv")
    assert (found["frequency_hz"], found["fma_percent"] / 2) == pytest.approx((1000, 100), rel=0.1)


def test_a_real_steady_lamp_gives_next_to_nothing(desk, data):
    assert desk.json("waveform", "flicker", data / "real/lamp-flicker/IKEA_Lunnom.csv")["fma_percent"] / 2 < 0.3


@pytest.mark.parametrize("name", ["steps-white", "steps-disturbed"])
def test_one_sample_edges_are_bounds(desk, data, name):
    found = desk.json("waveform", "response", data / f"real/display-waveforms/{name}.json")
    assert (found["rise_bound"], found["fall_bound"], found["total_ms"]) == ("at-most", "at-most", pytest.approx(0.8))


@pytest.mark.parametrize(
    ("name", "modulation"),
    [
        ("Example_Waveform", 37.0),
        ("LSG_Goodnight", 15.7),
        ("CFL", 9.4),
        ("Sylvania_60W", 5.0),
        ("Bedtime_Bulb", 3.6),
        ("GE_Classic_LED", 3.0),
    ],
)
def test_real_lamps_give_their_frequency_and_modulation(desk, data, name, modulation):
    found = desk.json("waveform", "flicker", data / f"real/lamp-flicker/{name}.csv")
    assert found["frequency_hz"] == pytest.approx(120, abs=0.5)
    assert found["fma_percent"] / 2 == pytest.approx(modulation, abs=0.1)


def test_every_real_scope_file_is_read(desk, data):
    for path in (data / "scope-csv").glob("*.csv"):
        assert desk.json("waveform", "flicker", path, "--dark", "-20")["fma_percent"] > 0


def test_sampling_plans_agree_with_every_row_of_the_tables(desk, data):
    lots = {}
    for row in csv.DictReader((data / "reference/sampling-code-letters.csv").open()):
        size = row.pop("lot_from")
        for level, letter in row.items():
            assert desk.json("lot", "plan", "--size", size, "--aql", "1", "--level", level)["letter"] == letter
            lots[letter] = (int(size), level)
    for row in csv.DictReader((data / "reference/sampling-plans.csv").open()):
        size, level = lots[row["letter"]]
        plan = desk.json(
            "lot", "plan", "--size", size, "--aql", row["aql"], "--level", level, "--severity", row["severity"]
        )
        expected = [min(int(row["sample"]), size), int(row["accept"]), int(row["reject"])]
        assert [plan["sample"], plan["accept"], plan["reject"]] == expected, row


def test_a_workbook_reads_as_its_csv_does(desk):
    book = openpyxl.Workbook()
    book.active.append(["Incoming inspection"])
    book.active.append([])
    for row in csv.reader((ROOT / "fixtures/readings.csv").open()):
        book.active.append([None, *(float(cell) if cell[:1].isdigit() else cell or None for cell in row)])
    book.create_sheet("Notes").append(["measured by hand"])
    book.save(desk.folder / "readings.xlsx")
    saved, plain = (
        desk.json("judge", "--profile", "atm0500m27k", f) for f in ("readings.xlsx", ROOT / "fixtures/readings.csv")
    )
    assert saved == plain
