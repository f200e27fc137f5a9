import subprocess
import sys

from conftest import BINARY, ROOT

UNITS = [
    ("atm0500m27k", "--seed 901 --scale 2.5 --blur 1.1 --noise 2"),
    ("pv13904py24g", "--seed 902 --scale 6 --upside-down"),
    ("wks70003", "--seed 903 --scale 2.8 --rotation 3 --distortion 0.02"),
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
