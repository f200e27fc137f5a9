import json
import subprocess
import sys

import pytest
from conftest import BINARY, ROOT

UNITS = [
    ("atm0500m27k", "--seed 901 --scale 2.5 --blur 1.1 --noise 2"),
    ("pv13904py24g", "--seed 902 --scale 6 --upside-down"),
    ("wks70003", "--seed 903 --scale 2.8 --rotation 3 --distortion 0.02"),
    ("atm0500m27k", "--seed 905 --opening-across 0.2 --opening-down 0.5 --opacity 0.3"),
    ("pv13904py24g", "--seed 904 --scale 3 --blur 0.45 --clean"),
]


def test_the_scorer_s_targets_are_met_on_units_from_an_independent_renderer(tmp_path):
    tools = ROOT / "tests/bench"
    for index, (panel, optics) in enumerate(UNITS):
        subprocess.run(
            [sys.executable, tools / "render_unit.py", panel, tmp_path / str(index), *optics.split()], check=True
        )
    command = f"{BINARY} inspect --profile {{panel}} --json {{dir}}"
    subprocess.run([sys.executable, tools / "score_units.py", command, *tmp_path.iterdir()], check=True)


def render(folder, panel, flags):
    subprocess.run([sys.executable, ROOT / "tests/bench/render_optics.py", panel, folder, *flags.split()], check=True)
    return json.loads((folder / "truth.json").read_text())


MIXTURES = [
    ("atm0500m27k", "--seed 911 --notch --dark-rim --viewing-angle --hot-spots --sparkle --no-flat --weak-lines --bgr"),
    ("pv13904py24g", "--seed 912 --diamond --oled-spread --pwm --vibration --partial-lines --glare --pale"),
    ("pv13904py24g", "--seed 913 --bayer --horizontal --colour-mura --soft-corners"),
    ("pv13904py24g", "--seed 914 --jpeg --viewing-angle --vibration"),
    # A green line that is stuck half on breaks into pieces among the marks.
    ("atm0500m27k", "--seed 11024 --colour-mura --horizontal --hot-spots --pwm --weak-lines"),
]


@pytest.mark.parametrize(("panel", "flags"), MIXTURES)
def test_through_real_optics_a_good_unit_passes_and_a_bad_one_s_defects_are_found(desk, panel, flags):
    render(desk.folder / "good", panel, f"{flags} --clean")
    assert {d["kind"] for d in desk.json("inspect", "good", "--profile", panel)["defects"]} <= {"dust", "faint-dot"}
    render(desk.folder / "bad", panel, flags)
    desk.run("inspect", "bad", "--profile", panel, code=1)
    sys.path.insert(0, str(ROOT / "tests/bench"))
    from optics import score

    tally = score([str(BINARY), "inspect", str(desk.folder / "bad"), "--profile", panel, "--json"], desk.folder / "bad")
    assert tally["found"] >= tally["planted"] - 1 and tally["false"] <= 1
    assert tally["large_found"] == tally["large"]


def test_too_few_sensor_pixels_give_no_verdict_and_say_what_to_change(desk):
    render(desk.folder / "far", "pv13904py24g", "--seed 915 --scale 1.4 --clean")
    record = desk.json("inspect", "far", "--profile", "pv13904py24g", code=3)
    assert "closer" in record["reason"]


@pytest.mark.parametrize(
    ("flags", "dot"), [("--seed 7017 --weak-lines", (64, 83, "green")), ("--seed 9012 --oled-spread", (392, 363, "blue"))]
)
def test_a_bright_pair_keeps_its_colour_where_it_clips_a_frame_or_misleads_the_shift(desk, flags, dot):
    truth = render(desk.folder / "unit", "pv13904py24g", flags)
    found = desk.json("inspect", "unit", "--profile", "pv13904py24g", code=1)
    planted, listed = (
        {(one["column"], one["row"], one["colour"]) for one in unit["defects"] if one["kind"] == "bright-dot"}
        for unit in (truth, found)
    )
    assert listed == planted and dot in listed
