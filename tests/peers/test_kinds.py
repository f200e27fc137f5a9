"""Nothing is removed unjudged: a kind of defect for each way in which one could be lost, on rendered frames."""

import json
import sys

import pytest
from conftest import BINARY, ROOT

sys.path.insert(0, str(ROOT / "tests/bench"))
from kinds import LCD, OLED, Case, inspect

FAULTY = [
    # As background.
    ("tint-gradient", OLED, ""),
    ("gray-gradient", OLED, "--no-flat"),
    ("bright-frame", OLED, "--strength=0.08"),
    ("yellow-edge", LCD, "--strength=0.12 --viewing-angle"),
    ("broad-leak", LCD, "--viewing-angle"),
    # As the camera's doing, or as noise.
    ("horizontal-bands", OLED, ""),
    ("dense-lines", OLED, "--strength=0.2"),
    ("dense-columns", OLED, "--seed=71 --bench=5"),
    ("rubbing", OLED, "--oled-spread"),
    # Between two detectors.
    ("scratch", LCD, ""),
    ("blinking-dots", LCD, ""),
    ("rim-bright-dots", OLED, ""),
    ("rim-dark-dots", OLED, ""),
    ("rim-line", LCD, "--moderate"),
    ("rim-line", LCD, "--seed=23036 --scale=0 --pwm --sparkle"),
    ("gray-dots", OLED, ""),
    ("low-gray-mura", OLED, ""),
    ("bleed", OLED, ""),
    # The wrong picture.
    ("swapped-colours", OLED, "--vibration"),
    ("bit-stuck-high", LCD, ""),
    ("wrong-gamma", OLED, ""),
]
GOOD = [
    ("good", LCD, "--seed=5 --uniformity=77"),
    ("good-soft-rim", LCD, "--uniformity=80 --no-flat"),
    ("good-uneven-rim", LCD, "--viewing-angle"),
    ("good-edge-lit", LCD, "--pwm"),
    ("good-waves", LCD, "--sparkle"),
    ("good", LCD, "--seed=25081 --scale=0 --soft-corners --vibration --sparkle --dark-rim --uniformity=77"),
    ("good-soft-rim", LCD, "--seed=25018 --scale=0 --no-flat --soft-corners --pwm --vibration --diamond"),
    ("good-waves", OLED, "--pwm --oled-spread"),
]


def tried(desk, kind, panel, flags):
    case = Case(kind, panel, ["--seed=930", "--scale=2.6", *flags.split()])
    return case, inspect(case, desk.folder / "unit", BINARY)


def listed(desk, panel):
    return desk.json("inspect", "unit", "--profile", panel, code=1)["defects"]


@pytest.mark.parametrize(("kind", "panel", "flags"), FAULTY)
def test_it_does_not_pass_and_is_listed_at_its_place(desk, kind, panel, flags):
    case, result = tried(desk, kind, panel, flags)
    assert result.fails(case), result


@pytest.mark.parametrize(("kind", "panel", "flags"), GOOD)
def test_a_good_module_s_shading_is_no_defect(desk, kind, panel, flags):
    assert tried(desk, kind, panel, flags)[1].code == 0


@pytest.mark.parametrize("kind", ["gray-line", "bright-line"])
def test_a_line_is_a_line_on_whichever_frame_shows_it(desk, kind):
    tried(desk, kind, OLED, "--moderate")
    assert [defect["kind"] for defect in listed(desk, OLED) if defect["kind"] not in ("dust", "faint-dot")] == ["line"]


@pytest.mark.parametrize("panel", [LCD, OLED])
def test_a_patch_of_two_thirds_of_the_panel_has_its_true_sign_and_much_of_its_depth(desk, panel):
    tried(desk, "broad-patch", panel, "")
    truth = json.loads((desk.folder / "unit/truth.json").read_text())
    depths = [defect["contrast_percent"] for defect in listed(desk, panel) if defect["kind"] == "mura"]
    # Inside its outline at half its depth, a bell's median is 0.71 of its peak.
    assert 0.4 < max(depths, key=abs) / (71 * truth["sign"] * truth["strength"]) < 1.1


def test_a_mirrored_picture_is_called_so(desk):
    tried(desk, "mirrored", OLED, "")
    assert "mirrored" in desk.json("inspect", "unit", "--profile", OLED, code=3)["reason"]


def test_no_frame_is_dropped_and_no_colour_stands_in_for_another(desk):
    import cv2

    tried(desk, "good", OLED, "")
    unit = desk.folder / "unit"
    written = json.loads((unit / "frames.json").read_text())
    frames = {frame["pattern"]: frame for frame in written["frames"]}

    def code(without=(), more=()):
        kept = [frame for frame in written["frames"] if frame["pattern"] not in without]
        (unit / "frames.json").write_text(json.dumps(written | {"frames": [*kept, *more]}))
        return {"pass": 0, "fail": 1}.get(desk.json("inspect", "unit", "--profile", OLED, code=None)["verdict"], 3)

    def blotted(pattern):
        counts = cv2.imread(str(unit / frames[pattern]["file"]), cv2.IMREAD_UNCHANGED)
        y, x = (side // 2 for side in counts.shape)
        counts[y : y + 150, x : x + 150] = 64 + (counts[y : y + 150, x : x + 150].clip(64) - 64) // 10
        cv2.imwrite(str(unit / "blot.png"), counts)
        return frames[pattern] | {"file": "blot.png", "exposure_ms": 0.99 * frames[pattern]["exposure_ms"]}

    def shown_as(pattern, other):
        return frames[pattern] | {"pattern": other}

    assert code() == code(more=[frames["white"]]) == 0
    for pattern in ("white", "gray128"):
        assert code(more=[blotted(pattern)]) == 1
    assert code(["red", "blue"], [blotted("red")]) == 1
    assert code(["red", "green"], [shown_as("red", "green"), shown_as("green", "red")]) != 0
    assert code(["blue"], [shown_as("red", "blue")]) != 0
    assert code(more=[shown_as("gray128", "gray0")]) != 0
