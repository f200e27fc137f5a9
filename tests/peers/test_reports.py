"""Reports of units, lots and lines, as Chromium shows and prints them."""

import base64
import json
import re

import cv2
import numpy as np
import pytest
from browser import SCREEN, english, look

PROFILES = ["atm0500m27k", "leadtek-7in-mipi", "ltk104xgnct17", "pv13904py24g", "wks70003"]
NAMES = ["Zettler", "Leadtek", "Adobe", "fast", "line", "full"]
SMALL = "panel = { columns = 200, rows = 120, width_mm = 54, height_mm = 32.4, diagonal_in = 2.48 }"
# An A4 page inside its margins of 14 mm.
A4 = {"width": 688, "height": 1016}


def run(desk, profile, *more, serial="A1"):
    return desk.json("run", "--profile", profile, "--station", "sim", "--serial", serial, *more, code=None)


def show(desk, page, record, language):
    desk.run("report", record["log"], "--lang", language, "--to", "shown.html")
    page.goto((desk.folder / "shown.html").as_uri())


def left_in_english(page, record):
    """What instruments say stays as they said it, and so do the names of rails, ports and supplies."""
    text = page.locator("body").text_content()
    names = ["sim:meter", record["profile"], *record["instruments"].values(), *(key for key in record["instruments"] if "." in key)]
    for name in sorted([*names, *(check["id"].rsplit("-", 1)[0] for check in record["checks"] if check["unit"] in ("V", "mA"))], key=len, reverse=True):
        text = text.replace(name, " ")
    return english(page.evaluate("document.title") + " " + text, *NAMES)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_first_screen_and_page_hold_the_verdict_and_every_value(desk, page, profile):
    faults = [word for fault in ["dim", "tinted", "bright-dots", "mura"] for word in ("--sim-fault", fault)]
    record = run(desk, profile, "--plan", "full", *faults)
    for language in ["en", "zh"]:
        show(desk, page, record, language)
        limited = [check for check in record["checks"] if check["value"] is not None and {"min", "max"} & set(check)]
        # A waived bound has no bar, and nor has a count that is allowed and breaks another part of its rule.
        judged = [check for check in limited if check["verdict"] in ("pass", "fail")]
        by_rule = [check for check in judged if "defects" in check and check["value"] <= check.get("max", check["value"])]
        assert page.locator(".summary .bar").count() == len(judged) - len(by_rule)
        for media, size in [("print", A4), ("screen", SCREEN)]:
            page.emulate_media(media=media)
            page.set_viewport_size(size)
            box = page.locator(".values").bounding_box()
            assert box["y"] + box["height"] <= size["height"], (language, media)
    assert left_in_english(page, record) == set()


@pytest.mark.parametrize(("verdict", "fault"), [("pass", []), ("fail", ["bright-dots"]), ("error", ["dead-meter"])])
def test_each_verdict_s_report_in_both_languages(desk, page, verdict, fault):
    record = run(desk, "atm0500m27k", "--plan", "fast", *(["--sim-fault", *fault] if fault else []))
    assert record["verdict"] == verdict
    for language in ["en", "zh"]:
        show(desk, page, record, language)
        look(page, f"report-{verdict}-{language}")
    assert left_in_english(page, record) == set()


def test_every_fault_s_reason_is_in_chinese(desk, page):
    (desk.folder / "small.toml").write_text(f"extends = 'atm0500m27k'\n{SMALL}")
    module = "uneven leaky-black slow short hungry no-display dark-dots particles light-leak dead-line open-led blue-mura"
    faults = [("--sim-fault", name) for name in module.split()]
    faults += [("--sim-supply-fault", name) for name in ["slow", "stuck", "dead", "reads-zero", "reads-high", "loses-protection"]]
    left = {}
    for fault in faults:
        record = run(desk, "small.toml", *fault)
        show(desk, page, record, "zh")
        left |= {word: record.get("reason", fault) for word in left_in_english(page, record)}
    assert left == {}


def test_a_cluster_has_one_crop_and_its_bar_is_true(desk, page):
    record = run(desk, "atm0500m27k", "--sim-fault", "bright-dots")
    show(desk, page, record, "en")
    captions = page.locator(".crops figcaption b").all_inner_texts()
    assert captions[0] == "✗ #1–16 bright-dot × 16"
    assert len(captions) == len(record["defects"]) - 15
    source = page.locator(".crops img").first.get_attribute("src").split(",")[1]
    crop = cv2.imdecode(np.frombuffer(base64.b64decode(source), np.uint8), cv2.IMREAD_GRAYSCALE)
    # Four pixels of 0.135 mm are lit, and the bar says 0.5 mm.
    lit, bar = (crop[80] > 200).sum(), np.argmax(crop[151, 6:] < 255)
    assert bar / lit == pytest.approx(0.5 / (4 * 0.135), rel=0.05)


def test_no_simulated_spectrum_is_negative(desk):
    for profile in PROFILES:
        (desk.folder / "p.toml").write_text(f"extends = '{profile}'\nplans.line.measure = ['chromaticity', 'gamut', 'contrast']")
        log = (desk.folder / run(desk, "p.toml", "--sim-meter", "cs2000")["log"]).read_text()
        spectra = [json.loads(text) for text in re.findall(r'"radiance":(\[[^]]*\])', log)]
        assert len(spectra) >= 4 and min(map(min, spectra)) >= 0


def test_a_lot_and_a_line_show_their_values_against_the_limits(desk, page):
    random = np.random.default_rng(1)
    luminances = [*random.normal(1120, 30, 47).round(1), 950, 960, 990]
    rows = [f"<U{unit}>,white,5,{value},{random.normal(0.31, 0.008):.4f},0.33" for unit, value in enumerate(luminances)]
    (desk.folder / "lot.csv").write_text("\n".join(["serial,pattern,point,Lv,x,y", *rows]))
    desk.run("judge", "--profile", "atm0500m27k", "lot.csv", "--lot", "L<7>", "--out", "out", code=1)
    judge = ["lot", "judge", "--profile", "atm0500m27k", "--lot", "L<7>", "--size", 400, "--html", "lot.html"]
    for language, words in [("en", ["Lot L<7>", "REJECT", "94.0 %", "min. 1000", "3 outside the limits", "<U49>"]), ("zh", ["拒收"])]:
        desk.run(*judge, "--lang", language, code=1)
        desk.run("stats", "--html", "stats.html", "--lang", language)
        for name in ["stats", "lot"]:
            page.goto((desk.folder / f"{name}.html").as_uri())
            look(page, f"{name}-{language}")
            text = page.locator("body").text_content()
            assert language == "en" or english(text.replace("atm0500m27k", "")) == set()
        assert [word for word in words if word not in text] == []
    histogram = desk.json("stats")["histograms"][0]
    counts, _ = np.histogram(luminances, len(histogram["counts"]))
    assert (histogram["counts"], histogram["min"]) == (counts.tolist(), 1000)
    alarms = {rules: desk.json("stats", "--rules", rules)["characteristics"][0]["alarms"] for rules in ["1", "7"]}
    assert [alarm["unit"] for alarm in alarms["1"]] == [48, 49, 50]
    assert all("fifteen" in alarm["rule"] for alarm in alarms["7"])
