import subprocess
import sys

import numpy as np
import pytest
import tifffile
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


@pytest.mark.parametrize(
    "options", [{}, {"bigtiff": True}, {"byteorder": ">", "compression": "zlib", "tile": (64, 64)}]
)
def test_a_tiff_from_another_writer_shows_its_spot_where_it_was_drawn(desk, options):
    counts = np.random.default_rng(1).integers(30_000, 30_600, (300, 500), dtype=np.uint16)
    counts[70:78, 150:158] = 9000
    tifffile.imwrite(desk.folder / "photo.tif", counts, **options)
    [spot] = desk.json("inspect", "photo.tif", "--profile", "atm0500m27k", "--pattern", "white", code=1)["defects"]
    assert (spot["kind"], spot["image_x"], spot["image_y"]) == (
        "dark-spot",
        pytest.approx(154, abs=1),
        pytest.approx(74, abs=1),
    )
